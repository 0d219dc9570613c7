"""The folder of saved queries. It is read for each request, so a changed file needs no restart."""

from pathlib import Path

from rtc_formats.errors import DataError
from rtc_formats.files.charsets import decode
from rtc_proxy.errors import Problem, SetupError


class SavedFolder:
    def __init__(self, path: str | None) -> None:
        self._folder = Path(path) if path else None
        if self._folder and not self._folder.is_dir():
            raise SetupError(f"{self._folder} is not a folder.")

    def files(self) -> dict[str, Path]:
        paths = sorted(self._folder.glob("*.[rR][qQ]")) if self._folder else []
        return {path.stem: path for path in paths if path.is_file()}


def text_of(path: Path) -> str:
    try:
        return decode(path.read_bytes(), path.name)
    except DataError as error:
        raise Problem(400, str(error)) from None
