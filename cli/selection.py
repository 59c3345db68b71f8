"""Which files a run works on, and where each one's outputs go."""

import argparse
import glob
import os
from collections import Counter
from pathlib import Path

from ..core.errors import InputError
from ..core.files import export
from . import rigs


def expanded(words: list[str]) -> list[str]:
    """The files that `words` name. Shells on Windows leave *.ply as it is."""
    files = []
    for word in words:
        # A folder may have brackets in its name, so those are tried as they stand first.
        patterns = [] if os.path.exists(word) else [word.replace("[", "[[]"), word]
        found = (filter(os.path.isfile, glob.glob(pattern, recursive=True)) for pattern in patterns)
        files += next(filter(None, map(sorted, found)), [word])
    return files


def share(files: list[str], number: int, count: int) -> list[str]:
    """Every `count`-th file by name, so that machines which list them differently agree."""
    ordered = sorted(range(len(files)), key=lambda index: files[index].replace("\\", "/"))
    return [files[index] for index in sorted(ordered[number - 1 :: count])]


def outputs(file: str, options: argparse.Namespace) -> list[Path]:
    return [Path(pattern.replace("{name}", Path(file).stem)) for pattern in options.output]


def check_outputs(options: argparse.Namespace) -> None:
    """Refuse, before any work, outputs of no known format or that would replace each other."""
    formats = export.MATRIX_WRITERS if options.task == "matrices" else export.TABLE_WRITERS
    endings = [*formats] if options.task == "matrices" else [".blend", *formats]
    endings = rigs.OUTPUTS if options.task in rigs.TASKS else endings
    if options.skip_existing and not options.output:
        raise InputError("--skip-existing goes by the outputs. Give one with -o.")
    writers: Counter[Path] = Counter()
    inputs = {Path(file).resolve() for file in options.files}
    for file in options.files:
        for path in outputs(file, options):
            export.check_suffix(path, endings)
            place = path.resolve()
            writers[place] += 1
            if writers[place] > 1:
                raise InputError(
                    f"{path} would be written twice. Put {{name}} in the output, as in "
                    "-o 'out/{name}.ply', and give inputs of different names."
                )
            if place in inputs and place != Path(file).resolve():
                raise InputError(f"{path} is another input. Write to a different folder.")
            if place in inputs and options.skip_existing:
                raise InputError(f"{path} is its own input. Write to a different folder.")
