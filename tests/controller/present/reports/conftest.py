import subprocess

import pytest


@pytest.fixture
def pdf_text(peer, tmp_path):
    def read(content):
        (tmp_path / "read.pdf").write_bytes(content)
        command = [peer("pdftotext"), "-layout", tmp_path / "read.pdf", "-"]
        done = subprocess.run(command, capture_output=True, check=True, encoding="utf-8")
        assert not done.stderr
        return done.stdout

    return read
