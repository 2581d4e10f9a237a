import subprocess
import sys
from pathlib import Path


def test_importing_the_unbuilt_source_says_what_to_do():
    # -S leaves out site-packages, where an editable install would take the import over.
    command = [sys.executable, "-E", "-S", "-B", "-c", "import algencan"]
    process = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    message = process.stderr.splitlines()[-1]
    assert message.startswith("ImportError: ")
    assert "source folder" in message and "python -P" in message
