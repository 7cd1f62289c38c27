from pubteam_rl.compiled import source_stamp

KERNEL = "from pubteam_rl.compiled import njit\n"
FILES = {
    "compiled.py": "",
    "outer.py": KERNEL + "from pubteam_rl.inner import step\n",
    "inner.py": KERNEL + "from pubteam_rl.constants import SIZE\n",
    "constants.py": "SIZE = 1\n",
    "unrelated.py": KERNEL,
}


def stamp(folder, **changes):
    folder.mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(text + changes.get(name[:-3], ""))
    return source_stamp(folder / "outer.py", folder)


def test_compiled_code_is_stale_once_anything_built_into_it_changes(tmp_path):
    before = stamp(tmp_path / "before")
    assert stamp(tmp_path / "same", unrelated="SIZE = 2", constants="# a remark") == before
    for name in ("outer", "inner", "constants"):
        assert stamp(tmp_path / name, **{name: "SIZE = 2"}) != before
