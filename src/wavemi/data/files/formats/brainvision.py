"""BrainVision's three files. The header names the other two, and keeps their old names if all are renamed."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

from wavemi.data.files.claims import check_claim
from wavemi.data.files.formats.mne_objects import from_mne
from wavemi.data.files.layout import File
from wavemi.data.raw import read_raw
from wavemi.data.recording import Recording
from wavemi.errors import InputError

_LINK = re.compile(r"^(DataFile|MarkerFile)=(.+?)\s*?$", re.MULTILINE | re.IGNORECASE)


def read(file: File) -> list[Recording]:
    path, content, notes = file.path, file.path.read_bytes(), []
    for count in re.findall(rb"(?i)NumberOfChannels=(\d{1,30})", content):
        check_claim("the channels", int(count), len(content))
    encoding = "utf-8" if re.search(rb"(?i)Codepage=UTF-8", content) else "cp1252"
    beside = {other.name.casefold(): other for other in path.parent.iterdir()}

    def relink(link: re.Match[str]) -> str:
        # A file with the header's own name wins: after copying, the old name may be another recording's.
        named = path.parent / link[2].replace("$b", path.stem)
        target = beside.get(f"{path.stem}{named.suffix}".casefold(), named)
        if not target.is_file():
            raise InputError(f"The header needs the file {link[2]}, which is not beside it. Put it there.")
        if target.name != link[2]:
            notes.append(f"The files were renamed: the header names {link[2]}, and {target.name} was read.")
        return f"{link[1]}={target.absolute()}"

    header = _LINK.sub(relink, content.decode(encoding, errors="replace"))
    if not notes and path.suffix == ".vhdr":
        return [from_mne(read_raw(path), file)]
    with TemporaryDirectory() as folder:  # the user's own header is never changed
        copy = Path(folder) / f"{path.stem}.vhdr"
        header = re.sub(r"(?im)^Codepage=[^\r\n]*\r?\n", "", header)
        copy.write_bytes(re.sub(r"(?i)(\[Common Infos\]\r?\n)", r"\1Codepage=UTF-8\n", header).encode())
        recording = from_mne(read_raw(copy), file)
    recording.notes += notes
    return [recording]
