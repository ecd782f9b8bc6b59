"""An outside engine: a command that is given a design as JSON, and prints its figures."""

import shlex
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from bfseq.files.claims.replies import read_reply
from bfseq.files.designs.json_format import study_as_json
from bfseq.model import fields
from bfseq.model.claims import Reply
from bfseq.model.study import Study
from bfseq.running import commands

TIMEOUT = 300.0
_ERROR_LINES = 8


class Engine:
    def __init__(self, command: commands.Command, timeout: float) -> None:
        self._words = commands.words_of(command)
        self.timeout = fields.positive(timeout, "timeout")

    @property
    def name(self) -> str:
        return shlex.join(self._words)

    def command_on(self, file: Path) -> str:
        """Return the command that runs the engine on this design, as it is typed on this system."""
        words = [*self._words, str(file)]
        return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)

    def ask(self, study: Study) -> Reply:
        """Run the engine on a study. A failure of the engine is a reply too, so that the comparison goes on."""
        with tempfile.TemporaryDirectory(prefix="bfseq-", ignore_cleanup_errors=True) as folder:
            file = Path(folder, "design.json")
            file.write_text(study_as_json(study), encoding="utf-8")
            finished = commands.run([*self._words, str(file)], self.timeout)
        if finished.ending == "timed out":
            return Reply(
                status="timed out", reason=f"The engine gave no answer within {self.timeout:g} s (see --timeout)."
            )
        if finished.ending == "flooded":
            return Reply(status="malformed", reason=f"The engine printed over {commands.MAX_OUTPUT_BYTES:,} bytes.")
        if finished.status:
            # Rscript says on standard output that it cannot open its file.
            printed = finished.errors.strip() or finished.output[-2000:].decode(errors="replace")
            said = [line for line in printed.splitlines() if line.strip()][-_ERROR_LINES:]
            return Reply(status="crashed", reason="\n".join([_ending(finished.status), *said]))
        return read_reply(finished.output, study)


def _ending(status: int) -> str:
    if -status in signal.valid_signals():
        return f"The engine was ended by signal {-status} ({signal.strsignal(-status)})."
    return f"The engine exited with status {status}."
