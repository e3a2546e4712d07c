"""The count of a batch's results, and how many false alarms so many texts may bring."""

from dataclasses import dataclass

from disc.core.display import counted
from disc.files.results import Failure, Result

_LEAST_CHANCE = 1e-9


@dataclass
class Tally:
    fpr: float
    texts: int = 0
    watermarked: int = 0
    marks: int = 0
    unsure_marks: int = 0
    failures: int = 0

    def add(self, result: Result | Failure) -> None:
        if isinstance(result, Failure):
            self.failures += 1
            return
        self.texts += 1
        self.watermarked += result.found.watermarked
        self.marks += len(result.found.marks)
        self.unsure_marks += sum(mark.outcome == "unsure" for mark in result.found.marks)

    def counts(self) -> str:
        details = [counted(self.marks, "mark")] if self.marks > self.watermarked else []
        details += [f"{counted(self.unsure_marks, 'message')} unsure"] if self.unsure_marks else []
        marked = f"{self.watermarked:,} watermarked" + (f" ({', '.join(details)})" if details else "")
        checked = f"{counted(self.texts, 'text')} checked: {marked}, {self.texts - self.watermarked:,} with none found."
        failed = f"{counted(self.failures, 'input')} could not be checked." if self.failures else ""
        return f"{checked if self.texts or not failed else ''} {failed}".strip()

    def false_alarms(self) -> str:
        """A union bound, since texts that share words are not independent. Empty if nothing was checked."""
        if not self.texts:
            return ""
        expected = self.texts * self.fpr
        shown = f"{expected:.2g}" if expected < 10 else f"{expected:,.0f}"
        words = (
            f"At a false-positive rate of {self.fpr:g}, {counted(self.texts, 'text')} without a watermark may bring "
            f"up to {shown} false {'alarm' if shown == '1' else 'alarms'} on average"
        )
        if expected > 0.5:
            return f"{words}, so a p-value near that rate proves little."
        return f"{words}: the chance of any is at most 1 in {int(1 / max(expected, _LEAST_CHANCE) + 1e-6):,}."
