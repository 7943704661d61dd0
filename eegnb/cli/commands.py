"""The ``eegnb`` command. Each command imports what it needs, so that ``--help`` is instant."""

import gc
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import eegnb
from eegnb.errors import EegnbError, EegnbWarning

if TYPE_CHECKING:
    from eegnb.bench.recipe import Recipe
    from eegnb.methods.progress import Progress

PATH = click.Path(path_type=Path, readable=False)
MOVED = click.option("--recording", type=PATH, help="The recording, if it has moved.")


class Commands(click.Group):
    """Errors and warnings reach the user as sentences."""

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("default", EegnbWarning)
            warnings.showwarning = lambda message, *_, **__: note(str(message))
            try:
                return super().invoke(ctx)
            except EegnbError as error:
                raise click.ClickException(str(error)) from error
            except MemoryError as error:
                raise click.ClickException("Out of memory; use a shorter recording.") from error


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        click.option("--stream", help="The stream of an XDF file, or a .mat or .npz variable."),
        click.option("--montage", help="One of MNE's montages by name, or a file of positions."),
        click.option("--unit", help="V, mV, uV or nV: the unit of the numbers in the file."),
        click.option("--sfreq", type=float, help="The sampling rate in Hz, if the file has none."),
    ):
        command = option(command)
    return command


def writing_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        click.option("--overwrite", is_flag=True, help="Replace outputs that exist."),
        click.option(
            "--format", help="In a folder: fif (default), edf, bdf, vhdr, set, csv or bids."
        ),
        click.option(
            "-o",
            "--output",
            type=PATH,
            required=True,
            help="A .fif, .edf, .bdf, .vhdr, .set or .csv file; with no suffix, a folder.",
        ),
    ):
        command = option(command)
    return command


def document_options(what: str, required: bool = True) -> Callable[..., Callable[..., None]]:
    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for option in (
            MOVED,
            click.option("--overwrite", is_flag=True, help="Replace the output if it exists."),
            click.option("-o", "--output", type=PATH, required=required, help=what),
            click.argument("sidecar", type=PATH),
        ):
            command = option(command)
        return command

    return decorate


def say(text: str, err: bool = False) -> None:
    """A file's own text must not steer the terminal."""
    click.echo("".join(c if c.isprintable() else " " for c in text), err=err)


def note(*sentences: str) -> None:
    for sentence in sentences:
        say(f"Note: {sentence}", err=True)


def given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


@contextmanager
def loading_libraries() -> Iterator[None]:
    """They hold no garbage, yet the collector would walk them now, in workers, and at the exit."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def progress_bar() -> Iterator["Progress"]:
    """A bar that appears once the work has taken a second, in a terminal."""
    from tqdm import tqdm

    layout = "{percentage:3.0f}%|{bar:30}| {elapsed} {desc}"
    with tqdm(total=1.0, delay=1, leave=False, disable=None, bar_format=layout, miniters=0) as bar:

        def report(fraction: float, message: str = "", **curves: Any) -> None:
            bar.set_description_str(message, refresh=False)
            bar.update(max(0, min(fraction, 1) - bar.n))

        yield report


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(eegnb.__version__)
def main() -> None:
    """Learn about EEG artifacts, and clean one person's recording. Start with: eegnb lab"""


@main.command(context_settings={"ignore_unknown_options": True})
@click.argument("arguments", nargs=-1, metavar="[FOLDER] [JUPYTERLAB OPTIONS]")
def lab(arguments: tuple[str, ...]) -> None:
    """Open the notebooks in JupyterLab.

    They are copied to FOLDER (eegnb-notebooks by default), never over ones that you changed.
    Options such as --no-browser and --port=8890 are passed on to JupyterLab.
    """
    from eegnb.course.lab import copy_notebooks, run_jupyterlab

    names_folder = bool(arguments) and not arguments[0].startswith("-")
    folder = Path(arguments[0] if names_folder else "eegnb-notebooks")
    if kept := copy_notebooks(folder):
        click.echo(f"Kept your changes to {', '.join(kept)}. Delete one to get it anew.")
    sys.exit(run_jupyterlab(folder, arguments[names_folder:]))


@main.command()
@click.argument("recording", type=PATH, required=False)
@click.option("--port", type=click.IntRange(0, 65535), help="By default 5006, or any free one.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@reading_options
def app(recording: Path | None, port: int | None, no_browser: bool, **options: Any) -> None:
    """Open all the steps as one web app, on this computer only.

    RECORDING may be a sidecar too. Without one, the app starts on the demo.
    """
    from eegnb.apps.server import serve

    serve(recording, given(options), port, not no_browser, click.echo)


@main.command()
@writing_options
def demo(output: Path, format: str | None, overwrite: bool) -> None:
    """Write the simulated demo recording."""
    from eegnb import simulate
    from eegnb.io.writing import FORMATS, is_folder
    from eegnb.output import export as exporting

    target = exporting.target_for(Path("demo"), output, format)
    if is_folder(output) and target.format != "bids":
        target = target._replace(path=output / f"demo{FORMATS[target.format].ending}")
    note(*exporting.write_data(eegnb.Workbench(simulate.demo().raw), target, overwrite))
    say(f"Wrote {target.path}")


@main.command()
@click.argument("recording", type=PATH)
@reading_options
def info(recording: Path, **options: Any) -> None:
    """Show what was read from a recording, and what was assumed."""
    from eegnb.output.summary import describe_file

    click.echo(describe_file(recording, given(options)))


@main.command()
@click.argument("recordings", type=PATH, nargs=-1, required=True)
@writing_options
@click.option("--method", help="auto (default), template, spatial, wica, ica or wnn.")
@click.option("--no-filter", is_flag=True, help="Skip the 0.5-40 Hz band-pass and the notch.")
@click.option("--recipe", type=PATH, help="A sidecar, whose steps take the place of a method.")
@click.option("--jobs", type=int, default=1, help="Recordings at a time; -1 is one for each core.")
@click.option("--scheduler", metavar="ADDRESS", help="Use a Dask cluster that sees the same files.")
@reading_options
def clean(
    recordings: tuple[Path, ...],
    output: Path,
    format: str | None,
    overwrite: bool,
    method: str | None,
    no_filter: bool,
    recipe: Path | None,
    jobs: int,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Clean recordings with no clicks, and save the steps beside each output.

    In a folder, each recording gets a report too, and index.html ranks them by how much they need
    a second look. A second run skips what is finished and unchanged.
    """
    with loading_libraries():
        from eegnb.bench import sidecar
        from eegnb.bench.recipe import Recipe
        from eegnb.io.writing import is_folder

    if recipe and (method or no_filter):
        raise EegnbError("A recipe brings its own steps; leave out --method and --no-filter.")
    if jobs == 0:
        raise EegnbError("No work is done with --jobs 0; give 1 or more, or -1 for all cores.")
    if not is_folder(output) and (len(recordings) > 1 or scheduler):
        raise EegnbError(f"{output.name} is one file; for a batch, name a folder with no suffix.")
    how = Recipe(method or "auto", not no_filter, given(options))
    how = Recipe.of_sidecar(recipe, given(options)) if recipe else how
    how.check()
    for saved in (sidecar.path_beside(path) for path in recordings if path.name):
        if saved.exists() and not (recipe and saved.samefile(recipe)):
            note(f'saved work is not used here; for that, run: eegnb replay "{saved}" -o OUT')
    if is_folder(output):
        clean_study(recordings, output, format, overwrite, how, jobs, scheduler)
    else:
        clean_one(recordings[0], output, format, overwrite, how)


def clean_one(
    recording: Path, output: Path, format: str | None, overwrite: bool, recipe: "Recipe"
) -> None:
    from eegnb.bench import sidecar
    from eegnb.bench.recipe import left_out
    from eegnb.bench.source import Source
    from eegnb.output import export as exporting

    target = exporting.target_for(recording, output, format)
    exporting.check_target(recording, target, overwrite)
    with progress_bar() as progress:
        bench = recipe.cleaned(Source.of_file(recording), progress)
        lost = exporting.write_data(bench, target, overwrite)
    for step in bench.steps:
        if step.enabled:
            say(" ".join([step.describe(), *step.notes]))
    note(*left_out(bench), *lost)
    say(f"Wrote {output} and {sidecar.path_beside(output).name}")


def clean_study(
    recordings: Sequence[Path],
    root: Path,
    format: str | None,
    overwrite: bool,
    recipe: "Recipe",
    n_jobs: int,
    scheduler: str | None,
) -> None:
    with loading_libraries():
        from tqdm import tqdm

        from eegnb.bench.store import relative_path
        from eegnb.io.writing import format_named
        from eegnb.study import study

    tqdm.monitor_interval = 0  # its thread would keep the workers from being forked
    format, outcomes, stopped = format_named(format or "fif"), [], False
    with study.opened(root, overwrite, recordings):
        jobs = study.jobs_for(recordings, root, format, recipe, overwrite)
        try:
            with (
                tqdm(total=len(jobs), unit="recording", leave=False, disable=None) as bar,
                closing(study.run(jobs, n_jobs, scheduler)) as running,
            ):
                for outcome in running:
                    outcomes.append(outcome)
                    name = relative_path(outcome.job.recording, Path.cwd())
                    with bar.external_write_mode():
                        line = " ".join([f"{name}: {outcome.status}.", *outcome.notes])
                        say(line, err=outcome.status == "failed")
                    bar.update()
        except KeyboardInterrupt:
            stopped = True
        failures = [outcome for outcome in outcomes if outcome.status == "failed"]
        study.write_index(root, failures)
    lost = list(dict.fromkeys(text for outcome in outcomes for text in outcome.format_notes))
    note(*lost[:5], *[f"{len(lost) - 5} more notes like these."] * (len(lost) > 5))
    counts = Counter(outcome.status for outcome in outcomes)
    done = ", ".join(f"{count} {status}" for status, count in counts.items()) or "None finished"
    say(f"{done}. See {root / study.INDEX}")
    if stopped:
        say("Stopped. What was finished is kept; run the same command to go on.", err=True)
    if stopped or failures:
        sys.exit(130 if stopped else 1)


@main.command()
@click.argument("sidecar", type=PATH)
@writing_options
@MOVED
def replay(
    sidecar: Path, output: Path, format: str | None, overwrite: bool, recording: Path | None
) -> None:
    """Get the same cleaned data again from a sidecar, in any format."""
    from eegnb import api
    from eegnb.output import export as exporting

    bench = api.replayed(sidecar, recording)
    target = exporting.target_for(bench.path, output, format)
    with progress_bar() as progress:
        lost = exporting.write_data(bench, target, overwrite, progress)
    note(*lost)
    say(f"Wrote {target.path}")


def write_document(
    suffixes: Sequence[str],
    sidecar: Path,
    output: Path,
    overwrite: bool,
    recording: Path | None,
    findings: bool = False,
) -> None:
    from eegnb import api
    from eegnb.io.writing import is_folder, stem_of
    from eegnb.output import export as exporting

    if not is_folder(output) and output.suffix.lower() not in suffixes:
        raise EegnbError(f"Cannot write {output.name}; give a name that ends in {suffixes[0]}.")
    bench = api.replayed(sidecar, recording)
    if is_folder(output):
        output /= f"{stem_of(bench.path or sidecar)}_clean{suffixes[0]}"
    with progress_bar() as progress:
        exporting.write_document(bench, output, overwrite, progress, sidecar, findings)
    say(f"Wrote {output}")


@main.command()
@document_options("The .html file to write.")
def report(**arguments: Any) -> None:
    """Write one page on what was done, which opens offline."""
    write_document((".html", ".htm"), **arguments)


@main.command()
@document_options("The .tsv or .csv file to write.")
@click.option("--findings", is_flag=True, help="List the findings too, each with its action.")
def events(**arguments: Any) -> None:
    """Write the annotations, marks and matches as a table."""
    write_document((".tsv", ".csv"), **arguments)


@main.command()
@document_options("The file to write, ending in -epo.fif.")
@click.option("--event", multiple=True, help="An annotation's text. By default, every kind.")
@click.option("--tmin", default=-0.2, show_default=True, help="Seconds from the event.")
@click.option("--tmax", default=0.8, show_default=True, help="Seconds from the event.")
def epochs(
    sidecar: Path, output: Path, recording: Path | None, event: Sequence[str], **options: Any
) -> None:
    """Write the cleaned epochs around the events, for MNE."""
    from eegnb import api
    from eegnb.io.writing import is_folder, stem_of
    from eegnb.output.epochs import write_epochs

    bench = api.replayed(sidecar, recording)
    if is_folder(output):
        output /= f"{stem_of(bench.path or sidecar)}_clean-epo.fif"
    note(*write_epochs(bench, output, event or None, **options))
    say(f"Wrote {output}")


@main.command()
@document_options("The .py file to write. Without it, the script is printed.", required=False)
def script(sidecar: Path, output: Path | None, overwrite: bool, recording: Path | None) -> None:
    """Turn a sidecar into a Python script with the same result."""
    from eegnb import api
    from eegnb.output.script import script_of

    if output:
        write_document((".py",), sidecar, output, overwrite, recording)
    else:
        click.echo(script_of(api.replayed(sidecar, recording), None, sidecar).encode(), nl=False)


@main.command()
@click.argument("first", type=PATH)
@click.argument("second", type=PATH)
def diff(first: Path, second: Path) -> None:
    """Show how two sidecars differ."""
    from eegnb.bench import sidecar
    from eegnb.bench.diff import differences

    for line in differences(sidecar.read(first), sidecar.read(second)) or ["No differences."]:
        say(line)
