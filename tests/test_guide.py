"""The examples of docs/guides/own-ideas.md, as they are written."""

import re
import sys
from importlib import invalidate_caches
from pathlib import Path

GUIDE = Path(__file__).parents[1] / "docs/guides/own-ideas.md"
FEW_CASES = "validations=1 evaluation.selection_count=4 evaluation.test_count=4"


def test_the_guide_runs(yard, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    for language, code in re.findall(r"```(\w+)\n(.*?)```", GUIDE.read_text("utf-8"), re.DOTALL):
        if module := re.match(r"# (\w+)\.py\n", code):
            monkeypatch.delitem(sys.modules, module[1], raising=False)
            Path(f"{module[1]}.py").write_text(code)
            invalidate_caches()
        elif language == "python":
            cut_short = code.replace("400_000", "1").replace("range(1000)", "range(2)")
            exec(cut_short, {"__name__": "__main__"})
        else:
            for line in code.splitlines():
                result = yard(line.removeprefix("yard ") + f" {FEW_CASES}" * ("train" in line))
                assert result.status == 0, result.err
    assert yard("evaluate policies=tuned.safetensors count=2").status == 0
    [video] = Path("videos").glob("*.mp4")
    assert video.stat().st_size > 1000
