import os
import subprocess
import sys

import pytest


@pytest.mark.parametrize(("page", "shown"), [("cp1252", "sigma >= 5 µm, Zoë"), ("ascii", "sigma >= 5 um, Zoe")])
def test_signs_that_a_pipe_lacks_are_spelled_out(tmp_path, page, shown):
    study = 'title = "σ ≥ 5 µm, Zoë"\ninputs.a = "9 ± 1"\nformulas.y = "a"\nrequire.y = { min = 5 }'
    (tmp_path / "s.toml").write_text(study, encoding="utf-8")
    command = [sys.executable, "-m", "varimech", "run", str(tmp_path / "s.toml"), "--strategy", "taylor"]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": page}).decode(page)
    assert shown in printed
    assert "?" not in printed
