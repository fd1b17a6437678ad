import os
import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("variables", "page", "shown"),
    [
        ({"PYTHONIOENCODING": "cp1252"}, "cp1252", "sigma >= 5 µm, Zoë"),
        ({"PYTHONIOENCODING": "ascii"}, "ascii", "sigma >= 5 um, Zoe"),
        ({"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}, "utf-8", "σ ≥ 5 µm, Zoë"),
    ],
)
def test_signs_that_a_pipe_lacks_are_spelled_out(tmp_path, variables, page, shown):
    study = 'title = "σ ≥ 5 µm, Zoë"\ninputs.a = "9 ± 1"\nformulas.y = "a"\nrequire.y = { min = 5 }'
    (tmp_path / "s.toml").write_text(study, encoding="utf-8")
    command = [sys.executable, "-m", "varimech", "run", str(tmp_path / "s.toml"), "--strategy", "taylor"]
    printed = subprocess.check_output(command, env=os.environ | variables).decode(page)
    assert shown in printed
    assert "?" not in printed
