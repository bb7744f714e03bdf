"""What a verification found."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from polycodes import files
from polycodes.rules.core.stage import Hypothesis
from polycodes.verification.bound import TerminationBound
from polycodes.verification.erosion import ErosionTrial
from polycodes.verification.low_weight import LowWeight
from polycodes.verification.trials import BoxTrial
from polycodes.views.verification import plot_trials

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
        hypotheses: The conditions of the threshold theorem, at the size that was verified. One that
            is not met fails no check: the decoder then works as built, but is not proven.
        low_weight: The lightest errors that it corrects and that it fails on, at that size.
    """

    subject: str
    checks: tuple[Check, ...]
    bound: TerminationBound | None = None
    boxes: tuple[BoxTrial, ...] = ()
    erosion: tuple[ErosionTrial, ...] = ()
    hypotheses: tuple[Hypothesis, ...] = ()
    low_weight: LowWeight | None = None

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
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

    def plot(self, path: files.PathLike | None = None) -> "Figure":
        """Draws what the trials observed, beside the bounds.

        Args:
            path: If given, a PNG, PDF or SVG file to save the figure in.

        Returns:
            The matplotlib figure.
        """
        return plot_trials(self.subject, self.boxes, self.erosion, path)

    def __bool__(self) -> bool:
        return self.passed
