"""Many tables as one zip file."""

import io
import re
import zipfile
from collections.abc import Iterable, Mapping

from service.files.export import Export


def archive_of(beside: Mapping[str, bytes], exports: Iterable[Export]) -> bytes:
    """Names are the users' own, so nothing is left in them that could make a path, or two files one."""
    sink, taken = io.BytesIO(), set()
    with zipfile.ZipFile(sink, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in beside.items():
            archive.writestr(name, content)
        for export in exports:
            name = re.sub(r"[^\w.+-]", "_", export.file_name)
            while name.casefold() in taken:
                name = f"_{name}"
            taken.add(name.casefold())
            with archive.open(f"tables/{name}", "w", force_zip64=True) as entry:
                entry.writelines(export.chunks())
    return sink.getvalue()
