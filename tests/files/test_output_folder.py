import errno

import pytest

from jaxheat.files import InputError
from jaxheat.files.output_folder import check_folder, staged

NAMES = ("data.csv", "summary.json")


def write(folder, content, overwrite=False, then=lambda: None):
    with staged(folder, NAMES, overwrite=overwrite) as scratch:
        for name in NAMES:
            (scratch / name).write_text(content)
        then()


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_results_are_replaced_only_when_asked_and_other_files_never(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    write(tmp_path, "old")
    with pytest.raises(InputError, match=r"already exists.*--force"):
        write(tmp_path, "new")
    assert contents(tmp_path) == dict.fromkeys(NAMES, "old") | {"notes.txt": "mine"}
    write(tmp_path, "new", overwrite=True)
    assert contents(tmp_path) == dict.fromkeys(NAMES, "new") | {"notes.txt": "mine"}


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_results(tmp_path, error):
    def fail():
        raise error

    write(tmp_path, "old")
    with pytest.raises((InputError, KeyboardInterrupt)):
        write(tmp_path, "new", overwrite=True, then=fail)
    assert contents(tmp_path) == dict.fromkeys(NAMES, "old")


def test_a_file_in_place_of_the_folder_is_found_before_the_work(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write here"):
        check_folder(tmp_path / "file" / "results", NAMES, overwrite=True)
