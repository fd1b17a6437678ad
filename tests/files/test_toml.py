import pytest

from varimech.errors import InputError
from varimech.files.study.toml import read_toml, read_value

DEEP = "a." * 200_000 + "a"


def read(tmp_path, text):
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    return read_toml(tmp_path / "study.toml")


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "[[ {} ]]", "x = {{ y = 1, {} = 1 }}"])
@pytest.mark.parametrize("part", ["a.", '"a" . ', "'a'."])
def test_a_very_deep_key_is_refused_before_it_is_parsed(tmp_path, form, part):
    with pytest.raises(InputError, match="more than 32 deep"):
        read(tmp_path, form.format(part * 200_000 + "a"))


def test_a_very_deep_key_on_the_command_line_stays_text():
    assert read_value(f"{{{DEEP} = 1}}") == f"{{{DEEP} = 1}}"


@pytest.mark.parametrize(
    "line",
    [r'inputs.d = { data = "data\new.csv" }', r'command.files = ["a\tables"]', r'command.run = ["sh", "bin\run.sh"]'],
)
def test_a_backslash_in_a_path_gets_its_hint(tmp_path, line):
    with pytest.raises(InputError, match="backslash") as error:
        read(tmp_path, line)
    assert line.split('"')[-2] in str(error.value)


def test_an_escape_that_is_meant_stays(tmp_path):
    found = read(tmp_path, 'title = "A\\nb.csv"\ncommand.run = ["sh", "-c", "echo a\\nsolve > b.txt"]')
    assert found["title"] == "A\nb.csv"


@pytest.mark.parametrize(
    ("page", "title"), [("gbk", "轴孔配合"), ("shift_jis", "軸の公差表"), ("cp949", "축과 구멍"), ("big5", "軸孔配合")]
)
@pytest.mark.parametrize("size", ["20 ± 0.1 mm", "20mm±0.1", "30°", "5 μm"])
def test_a_study_in_an_east_asian_code_page_is_read(tmp_path, page, title, size):
    (tmp_path / "study.toml").write_bytes(f'title = "{title}"\ninputs.d = "{size}"\n'.encode(page))
    assert read_toml(tmp_path / "study.toml") == {"title": title, "inputs": {"d": size}}


def test_a_pasted_fence_is_named(tmp_path):
    with pytest.raises(InputError, match="backticks"):
        read(tmp_path, "```toml\na = 1\n```")
