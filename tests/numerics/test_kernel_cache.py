import os
import subprocess
import sys

CALLEE = "from chordcast.numerics.jit import helper\n\n@helper\ndef inner():\n    return {}\n"
CALLER = (
    "from chordcast.numerics.jit import kernel\nfrom callee import inner\n\n@kernel\ndef outer():\n    return inner()\n"
)
REPORT = "import caller; print(caller.outer(), len(caller.outer.stats.cache_hits))"

# Stands in for the real kernels, which take too long to compile once more.
WARM_UP = """
import time, chordcast.warmup as warmup
def load_kernels():
    import caller
    time.sleep(0.3)
    print("compiled", caller.outer())
warmup.load_kernels = load_kernels
warmup.compile_kernels(print)
"""


def start(code, folder):
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= {"XDG_CACHE_HOME": str(folder / "user"), "HOME": str(folder), "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.Popen(
        [sys.executable, "-c", code], cwd=folder, env=environment, stdout=subprocess.PIPE, text=True
    )


def run(code, folder):
    return start(code, folder).communicate()[0].strip()


def write_kernels(folder, answer=1):
    (folder / "callee.py").write_text(CALLEE.format(answer))
    (folder / "caller.py").write_text(CALLER)


def test_a_kernel_is_cached_until_a_callee_in_another_file_changes(tmp_path):
    write_kernels(tmp_path)
    assert [run(REPORT, tmp_path), run(REPORT, tmp_path)] == ["1 0", "1 1"]
    (tmp_path / "callee.py").write_text(CALLEE.format(2))
    assert run(REPORT, tmp_path) == "2 0"


def test_an_install_that_cannot_be_written_caches_in_the_users_folder(tmp_path):
    write_kernels(tmp_path)
    (tmp_path / "__pycache__").write_text("A file in the folder's place stops even root from writing there.")
    assert [run(REPORT, tmp_path), run(REPORT, tmp_path)] == ["1 0", "1 1"]
    assert list(tmp_path.rglob("*.nbi"))


def test_processes_that_start_together_compile_once_and_say_so(tmp_path):
    write_kernels(tmp_path)
    said = "".join(process.communicate()[0] for process in [start(WARM_UP, tmp_path) for _ in range(3)])
    assert said.count("compiled 1") == 1
    assert "Compiling" in said
    assert run(WARM_UP, tmp_path) == ""
    next(tmp_path.rglob("*.nbi")).unlink()
    assert "Compiling" in run(WARM_UP, tmp_path)
