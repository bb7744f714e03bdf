"""What a verification found."""

from dataclasses import dataclass
from typing import Any

from polycodes import files
from polycodes.verification.bound import TerminationBound
from polycodes.verification.erosion import ErosionTrial
from polycodes.verification.trials import BoxTrial
from polycodes.views import plots


@dataclass(frozen=True)
class Check:
    """One statement, and why it fails if it does."""

    statement: str
    failure: str | None = None

    @property
    def passed(self) -> bool:
        return self.failure is None


@dataclass(frozen=True)
class Verification:
    """The result of `verify`. It is true if every check passed.

    Attributes:
        subject: What was verified, in words.
        checks: The checks in order, up to the first that failed.
        bound: The termination bound, once its hypotheses have been checked.
        boxes: The ideal division beside its bound, for boxes of growing size.
        erosion: The real rule on single clusters of growing size.
    """

    subject: str
    checks: tuple[Check, ...]
    bound: TerminationBound | None = None
    boxes: tuple[BoxTrial, ...] = ()
    erosion: tuple[ErosionTrial, ...] = ()

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    @property
    def reason(self) -> str | None:
        """Why it failed, if it did."""
        return next((check.failure for check in self.checks if not check.passed), None)

    @property
    def erosion_constants(self) -> dict[str, float]:
        """The least a with figure ≤ a·W in every trial, for each figure of an `ErosionTrial`."""
        names = ("defect_steps", "message_steps", "spread") if self.erosion else ()
        return {name: max(getattr(t, name) / t.width for t in self.erosion) for name in names}

    def plot(self, path: files.PathLike | None = None) -> Any:
        """A matplotlib figure of what was observed beside the bounds, saved if `path` is given."""
        figure, (*ideal, erosion) = plots.panels(3 if self.boxes else 1, self.subject)
        widths = [trial.width for trial in self.boxes]
        labels = {"rounds": "rounds", "spread": "side of the box visited"}
        for axes, (name, label) in zip(ideal, labels.items(), strict=False):
            bounds = [getattr(trial, f"{name}_bound") for trial in self.boxes]
            axes.plot(widths, bounds, "--", color="0.3", label="bound")
            axes.plot(widths, [getattr(t, name) for t in self.boxes], "o-", label="worst case")
            axes.set(title=f"Ideal division: {name}", xlabel="side W of the syndrome", ylabel=label)
        widths = [trial.width for trial in self.erosion]
        erosion.plot(widths, [t.defect_steps for t in self.erosion], "o-", label="defects gone")
        erosion.plot(widths, [t.message_steps for t in self.erosion], "s-", label="messages gone")
        erosion.set(
            title="The real rule: worst sampled", xlabel="side W of the error", ylabel="steps"
        )
        for axes in figure.axes:
            axes.set(xlim=(0, None), ylim=(0, None))
            axes.locator_params(integer=True)
            axes.legend()
        return plots.saved(figure, path)

    def __bool__(self) -> bool:
        return self.passed
