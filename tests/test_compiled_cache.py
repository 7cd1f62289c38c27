import os

from pubteam_rl.compiled_cache import drop_stale


def test_only_code_compiled_before_a_change_to_a_kernel_is_dropped(tmp_path):
    files = {"old.nbi": "", "kernel.py": "from numba import njit", "new.nbi": "", "plain.py": ""}
    for age, (name, text) in enumerate(files.items()):
        (tmp_path / name).write_text(text)
        os.utime(tmp_path / name, (age, age))
    drop_stale(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == set(files) - {"old.nbi"}
