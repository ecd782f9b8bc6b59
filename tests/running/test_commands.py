import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from bfseq.running import commands
from tests.helpers import write

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs named pipes and process groups")
# Its child holds a named pipe open, so the reader sees the end of the pipe exactly when that child is gone.
PARENT = """
import subprocess, sys
child = "import time; print('up', flush=True); time.sleep(600)"
subprocess.run([sys.executable, "-S", "-c", child], stdout=open("pipe", "w"))
"""


@pytest.mark.slow
def test_a_cancelled_run_leaves_no_process_behind():
    os.mkfifo("pipe")
    words = [sys.executable, "-S", str(write("parent.py", PARENT))]
    runner = subprocess.Popen([sys.executable, "-c", f"from bfseq.running.commands import run; run({words}, 600)"])
    with Path("pipe").open() as pipe:
        assert pipe.readline() == "up\n"
        runner.terminate()
        assert runner.wait() == 143
        os.set_blocking(pipe.fileno(), False)
        for _ in range(300):
            try:
                assert os.read(pipe.fileno(), 1) == b""
                return
            except BlockingIOError:
                time.sleep(0.1)
    pytest.fail("the engine's child is still running")


def test_endless_output_is_cut_off(monkeypatch):
    monkeypatch.setattr(commands, "MAX_OUTPUT_BYTES", 1000)
    endless = "import time\nwhile True: print('x' * 500, flush=True); time.sleep(0.01)"
    assert commands.run([sys.executable, "-S", "-c", endless], 60).ending == "flooded"
