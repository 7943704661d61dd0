"""The desk's list of a study's recordings."""

from eegnb.apps.shell.current import Desk
from eegnb.apps.viewer.board import Letter
from eegnb.errors import EegnbError
from eegnb.methods.progress import Progress
from eegnb.study import review

HEADS = ("Recording", "Status", "Score", "Why look again")


class StudyPage:
    def __init__(self, desk: Desk) -> None:
        assert desk.study is not None
        self._desk, self._root = desk, desk.study
        self._entries = review.entries(self._root)

    def listing(self) -> Letter:
        # A new score does not move a row while the page is open.
        ranks = {entry.name: rank for rank, entry in enumerate(self._entries)}
        self._entries = sorted(
            review.entries(self._root), key=lambda entry: ranks.get(entry.name, len(ranks))
        )
        n_reviewed = sum(entry.status == review.REVIEWED for entry in self._entries)
        return {
            "heads": HEADS,
            "rows": [
                [
                    entry.name,
                    "✓ " * (entry.status == review.REVIEWED) + entry.status,
                    f"{entry.record.score:.2f}" if entry.record else "",
                    entry.reasons or "Nothing stands out.",
                ]
                for entry in self._entries
            ],
            "isDone": all(one.status in (review.REVIEWED, review.FAILED) for one in self._entries),
            "chosen": self._chosen(),
            "isReviewed": self._status() == review.REVIEWED,
            "summary": f"{self._root.name}: {n_reviewed} of {len(self._entries)} recordings "
            "reviewed. The most doubtful come first; click one to open it.",
        }

    def open(self, index: int, progress: Progress) -> None:
        entry = self._entries[index]
        if entry.sidecar is None:
            raise EegnbError(f"The batch could not clean {entry.name}: {entry.reasons}")
        progress(0, f"Reading {entry.name}")
        self._desk.open(entry.sidecar)

    def may_differ(self, letter: Letter) -> bool:
        """Whether its commands can have changed a review. Listing a study takes a while."""
        if not (names := {name for name, *_ in letter.get("commands", ())}):
            return False
        return self._status() != review.CHANGED or bool(names & {"undo", "redo"})

    def take_back(self) -> None:
        if (chosen := self._chosen()) is not None:
            review.take_back(self._root, self._entries[chosen])

    def finish(self, seen: int, progress: Progress) -> None:
        """Write the outputs of the recording on screen, note it as reviewed, and open the next."""
        if (chosen := self._chosen()) is None or chosen != seen:
            raise EegnbError("Another recording is open now; look at it before you press again.")
        progress(0, f"Writing {self._entries[chosen].name}")
        review.finish(self._root, self._entries[chosen])
        for index in [*range(chosen + 1, len(self._entries)), *range(chosen)]:
            if self._entries[index].status not in (review.REVIEWED, review.FAILED):
                return self.open(index, progress)

    def _status(self) -> str:
        chosen = self._chosen()
        return "" if chosen is None else self._entries[chosen].status

    def _chosen(self) -> int | None:
        path = self._desk.opened and self._desk.opened.sidecar_path
        found = (
            index
            for index, entry in enumerate(self._entries)
            if path and entry.sidecar and entry.sidecar.resolve() == path.resolve()
        )
        return next(found, None)
