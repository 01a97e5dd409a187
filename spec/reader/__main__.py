"""A slow reader of bddarc archives and frames, written from the specification alone.

The status is 0 on success, 1 on damage or another error, 2 on wrong usage, and 3 if all that went
wrong is that data from a later release was skipped.
"""

import argparse
import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

from archive import Archive
from bucket import read_bucket
from changes import Entry
from frame import decompress
from wire import Damaged, Unsupported

OK, FAILED, SKIPPED = 0, 1, 3


def complain(message: str) -> None:
    print(f"reader: {message}", file=sys.stderr)


def shown_name(name: bytes) -> str:
    """Give a name in a form that keeps to one line and cannot steer a terminal."""
    text = name.decode(errors="backslashreplace")
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def shown(entry: Entry) -> str:
    return shown_name(entry.record.version.name)


def list_entries(archive: Archive) -> int:
    for entry in archive.content:
        size, digest, file_format, codec, _ = entry.facts
        number = entry.record.version.number
        print(digest.hex(), size, file_format, codec, number, shown(entry), sep="\t")
    return OK


def for_each(entries: Iterable[Entry], action: Callable[[Entry], object]) -> int:
    """Go on after an entry that fails, since it says nothing about the others."""
    passed = skipped = failed = 0
    for entry in entries:
        what = f"{shown(entry)}, version {entry.record.version.number}"
        try:
            action(entry)
            passed += 1
        except Unsupported as error:
            complain(f"{what}: skipped: {error}")
            skipped += 1
        except Damaged as error:
            complain(f"{what}: damaged: {error}")
            failed += 1
        except (OSError, OverflowError) as error:
            complain(f"{what}: {error}")
            failed += 1
    print(f"entries: {passed} passed, {skipped} skipped, {failed} failed")
    return FAILED if failed else SKIPPED if skipped else OK


def list_specials(archive: Archive) -> int:
    for (name, number), special in archive.specials.items():
        target = special.target.hex() or "directory"
        print(f"{special.mode:o}", special.mtime, target, number, shown_name(name), sep="\t")
    return OK


def check(archive: Archive) -> int:
    # Removed and replaced entries too, so that no committed byte goes unchecked.
    entries = (entry for manifest in archive.manifests for entry in manifest.entries)
    status = for_each(entries, archive.restore)
    archive.check_parity()
    return status


def write_entry(directory: Path, entry: Entry, data: bytes) -> None:
    record = entry.record
    path = directory / os.fsdecode(record.version.name)
    if not path.resolve().is_relative_to(directory.resolve()):
        raise OSError(f"a symbolic link leads out of {directory}")
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.write(data)
    path.chmod(record.mode)
    mtime = record.mtime * 10**9 + record.mtime_nanos
    os.utime(path, ns=(mtime, mtime))


def extract(archive: Archive, directory: Path, names: list[str], version: int | None) -> int:
    # The content is sorted, so each name keeps its highest version.
    found = {
        os.fsdecode(entry.record.version.name): entry
        for entry in archive.content
        if version in (None, entry.record.version.number)
    }
    if missing := [name for name in names if name not in found]:
        complain(f"no such entry: {', '.join(missing)}")
        return FAILED
    if version is not None and not found:
        complain(f"no entry has version {version}")
        return FAILED
    entries = [found[name] for name in dict.fromkeys(names or found)]
    return for_each(entries, lambda entry: write_entry(directory, entry, archive.restore(entry)))


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python3 spec/reader", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        subparser = commands.add_parser(name, help=purpose, description=purpose)
        subparser.add_argument("file", type=Path)
        return subparser

    command("list", "print each entry's SHA-256, size, format, codec, version and name")
    command("specials", "print each directory's and link's mode, time, target, version and name")
    command("check", "check all of an archive, its parity too, and decode every entry")
    extraction = command("extract", "restore regular files into a directory, overwriting nothing")
    extraction.add_argument("directory", type=Path)
    extraction.add_argument("names", nargs="*", default=[], help="default: all")
    extraction.add_argument("--version", type=int, help="default: the latest of each name")
    command("decompress", "write what a .bddz file holds to standard output")
    return parser.parse_args()


def run(arguments: argparse.Namespace) -> int:
    data = read_bucket(arguments.file) if arguments.file.is_dir() else arguments.file.read_bytes()
    if arguments.command == "decompress":
        sys.stdout.buffer.writelines(decompress(data))
        return OK
    archive = Archive(data)
    for damage in archive.damage:
        complain(f"{arguments.file}: {damage}")
    if arguments.command == "list":
        status = list_entries(archive)
    elif arguments.command == "specials":
        status = list_specials(archive)
    elif arguments.command == "check":
        status = check(archive)
    else:
        status = extract(archive, arguments.directory, arguments.names, arguments.version)
    return FAILED if archive.damage else status


def main() -> int:
    arguments = parse_arguments()
    try:
        return run(arguments)
    except Unsupported as error:
        complain(f"{arguments.file}: skipped: {error}")
        return SKIPPED
    except Damaged as error:
        complain(f"{arguments.file}: damaged: {error}")
    except OSError as error:
        complain(str(error))
    except MemoryError:
        complain(f"{arguments.file}: there is not enough memory")
    return FAILED


if __name__ == "__main__":
    sys.exit(main())
