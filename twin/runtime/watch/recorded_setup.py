"""What a recording keeps of a watch that has no job: its options, and the last program that a sender streamed."""

import time
from dataclasses import asdict
from json import dumps

from pydantic import TypeAdapter, ValidationError

from kinematics.errors import InputError
from twin.job.loading import Options
from twin.runtime.recording import Recorder, Recording
from twin.runtime.watch.jobless import Learned

_KEEP_S = 0.5  # between two copies of a program that is still growing


def options_text(options: Options) -> str:
    """The options as a recording's note holds them."""
    return dumps(asdict(options))


def keeping_stream(learned: Learned, recorder: Recorder) -> Learned:
    """`learned`, but noting the program in the recording as it grows."""
    kept, due = (0, 0), 0.0

    def learned_and_kept() -> tuple[int, list[str]]:
        nonlocal kept, due
        count, lines = learned()
        if (count, len(lines)) != kept and time.monotonic() >= due:
            recorder.note("stream", "\n".join(lines))
            kept, due = (count, len(lines)), time.monotonic() + _KEEP_S
        return count, lines

    return learned_and_kept


def kept_subject(recording: Recording, given: Options) -> tuple[Options, Learned | None]:
    """The options and the streamed program of a recording.

    Limits that are given go over those that were kept. Any other option that is given replaces all that were kept.
    """
    notes = recording.notes
    try:
        options = TypeAdapter(Options).validate_json(notes.get("options", "{}")) if given.only_limits() else given
    except ValidationError:
        raise InputError("the recording's options are damaged; give them again", recording.path) from None
    lines = notes.get("stream", "").splitlines()
    return options.with_limits_of(given), (lambda: (1, lines)) if lines else None
