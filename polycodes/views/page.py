"""One self-contained HTML file that plays a recording."""

import base64
import gzip
import html
import json
import string
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from polycodes import files
from polycodes.algebra.module import Matrix
from polycodes.automaton.bits import Role
from polycodes.decoding.recording import Recording, defects_of
from polycodes.engine.machine import Bits
from polycodes.views.pictures import Picture
from polycodes.views.true_faults import Link

_ASSETS = Path(__file__).parent


@dataclass(frozen=True, repr=False)
class Page:
    """A web page that needs no network, and that a notebook shows inline.

    Attributes:
        html: The whole page.
    """

    html: str

    def save(self, path: files.PathLike) -> None:
        """Writes the page as one HTML file.

        Args:
            path: Where to write it.
        """
        files.write_file(path, self.html)

    def _repr_html_(self) -> str:
        return (
            f'<iframe sandbox="allow-scripts" srcdoc="{html.escape(self.html)}" '
            'style="width: 100%; height: 760px; border: 0"></iframe>'
        )


@dataclass(frozen=True, eq=False)
class Scene:
    """A recording, and what is needed to make sense of it.

    Attributes:
        excitation_map: It places each error slot among the checks that it lights.
        corrections: Shape (times, slots, cells), if the decoder keeps them.
        errors: The true errors, with shape (times, slots, cells), if they are to be shown. The
            last time stands for all later ones.
        sites: Which cells belong to the patch, with shape (cells,) or (times, cells).
        captions: What is going on from each of some times on.
        start: The time at which the page opens.
        labels: Names to write at points of a flat lattice.
        qubits: Which error slots exist, with shape (slots, cells), if they are to be drawn.
        erased: Which of them are erased, in the same shape.
        links: Under "faults" or "erased", those that are drawn between the checks they light.
    """

    title: str
    summary: str
    recording: Recording
    excitation_map: Matrix
    corrections: Bits | None
    errors: Bits | None
    sites: Bits
    captions: Mapping[int, str]
    start: int = 0
    labels: Sequence[tuple[str, Iterable[float]]] = ()
    qubits: Bits | None = None
    erased: Bits | None = None
    links: Mapping[str, Sequence[Link]] = field(default_factory=dict)


def render(scene: Scene, pictures: Sequence[tuple[str, Picture]] = ()) -> Page:
    recording = scene.recording
    every_defect = defects_of(recording.rule)
    layers = sorted({channel.layer for channel in every_defect})
    panels = []
    for layer in layers:
        held = [channel for channel in every_defect if channel.layer == layer]
        sent = [c for c in recording.channels if (c.role, c.layer) == (Role.MESSAGE, layer)]
        defects, messages = recording.of(held), recording.of(sent)
        parts = (phase.part for phase in recording.rule.phases if held[0] in phase.updates)
        label = "" if len(layers) == 1 else [f"layer {layer}", *filter(None, parts)][-1]
        counts = {"defects": defects.sum(axis=1), "messages": messages.sum(axis=1)}
        panels.append(
            {
                "label": label,
                "kinds": messages.shape[1],
                **{k: _packed(v) for k, v in counts.items()},
            }
        )
    data = {
        "shape": recording.torus.shape,
        "times": len(recording.frames),
        "axes": scene.excitation_map.variables,
        "slots": _slots(scene.excitation_map),
        "panels": panels,
        "corrections": _packed(scene.corrections),
        "errors": _packed(scene.errors),
        "qubits": _packed(scene.qubits),
        "erased": _packed(scene.erased),
        "links": scene.links,
        "sites": _packed(scene.sites),
        "captions": sorted(scene.captions.items()),
        "start": scene.start,
        "labels": [(text, list(point)) for text, point in scene.labels],
    }
    figures = "".join(
        f"<h2>{heading}</h2><figure>{each.svg}</figure>" for heading, each in pictures
    )
    return Page(
        string.Template((_ASSETS / "player.html").read_text("utf-8")).substitute(
            title=html.escape(scene.title),
            summary=html.escape(scene.summary),
            # With every "<" escaped, nothing in the data can close its script element.
            data=json.dumps(data).replace("<", "\\u003c"),
            script=(_ASSETS / "player.js").read_text("utf-8"),
            pictures=figures,
        )
    )


def _packed(counts: Any) -> str | None:
    if counts is None:
        return None
    data = np.minimum(counts, 255).astype(np.uint8).tobytes()
    return base64.b64encode(gzip.compress(data, 6, mtime=0)).decode()


def _slots(excitation_map: Matrix) -> list[dict[str, Any]]:
    """An error between two neighbouring checks is drawn as an edge, and others as squares.

    A square among neighbouring checks lies in their middle, with a spoke to each.
    """
    slots, count = [], len(excitation_map.columns)
    for j, column in enumerate(excitation_map.columns):
        cells = np.array(sorted({u for u, _ in column.terms}) or [column.corner()])
        if len(cells) == 2 and np.ptp(cells, axis=0).max() == 1:
            slots.append({"ends": cells.tolist()})
        elif len(cells) > 2 and np.ptp(cells, axis=0).max() == 1 and cells.shape[1] == 2:
            slots.append({"place": cells.mean(axis=0).round(3).tolist(), "spokes": cells.tolist()})
        else:
            aside = 0.3 * np.cos(
                2 * np.pi * (j + 0.125) / count + np.pi / 2 * np.arange(cells.shape[1])
            )
            slots.append({"place": aside.round(3).tolist()})
    return slots
