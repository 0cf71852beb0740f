"""The select stage: register the run's models, settle the champion, and write the report."""

from mlflow import MlflowClient

from myoflow.console import say, warn
from myoflow.errors import MyoflowError
from myoflow.evaluation.duplicates import duplicate_notes
from myoflow.evaluation.report.content import Ruling
from myoflow.evaluation.report.page import render
from myoflow.files import write_atomically
from myoflow.pipeline import registry
from myoflow.pipeline.champion import Standing, Status, challenge, no_challenge, ranked, winner
from myoflow.pipeline.gather import gather
from myoflow.pipeline.outcome import REPORT_NAME, Outcome
from myoflow.pipeline.results import Result
from myoflow.pipeline.store import open_store
from myoflow.pipeline.table import results_table
from myoflow.pipeline.tracking import log_result
from myoflow.pipeline.work import Work


def select(work: Work) -> Outcome:
    results = {method: _read(work, method) for method in work.params.methods}
    standings = ranked([_standing(result) for result in results.values()])
    order = [results[own.method] for own in standings]
    best, reason = winner(standings, work.params.select.latency_ms)
    method = best.method if best else None
    duplicates = duplicate_notes(work.dataset, work.split)
    for note in duplicates:
        warn(note)
    # This runs every model, so a broken one stops the stage before the registry changes.
    report = gather(work, order, method, reason, duplicates)

    client = open_store()
    with registry.exclusively():
        runs = {own.method: log_result(work, own.method) for own in standings}
        entered = {
            # Every method gets a version, so that `myoflow promote` can overrule the choice.
            own.method: registry.register(client, runs[own.method], own)
            for own in standings
            if not own.leaky
        }
        status, verdict, champion = _settle(work, client, entered.get(method or ""))
    versions = {name: own.version for name, own in entered.items()}
    # The winner is the one to ship, unless a rival on the same split has just kept the title.
    kept = champion if status in ("not-better", "rolled-back") else None
    headline = kept.title if kept else method or "Nothing from this run"
    ruling = Ruling(headline, verdict, status in ("crowned", "unchanged"), versions)

    path = work.root / REPORT_NAME
    write_atomically(path, render(report, ruling))
    for run in runs.values():
        client.log_artifact(run.info.run_id, str(path))
    outcome = Outcome(
        status=status,
        method=method,
        version=versions.get(method or ""),
        champion=champion.version if champion else None,
        reason=reason,
        verdict=verdict,
        table=results_table(order),
        warnings=duplicates,
    )
    outcome.write(work.root)
    say(f"{reason}\n{verdict}\nThe report is {path}")
    return outcome


def _settle(
    work: Work, client: MlflowClient, best: Standing | None
) -> tuple[Status, str, Standing | None]:
    """Move the alias if `best` has earned it. The last item is the champion afterwards."""
    held = registry.champion(client)
    old = None if held is None else registry.standing(held)
    if best is None:
        return *no_challenge(work.params.protocol.leaky, old), old
    status, verdict = challenge(best, old, work.params.select.latency_ms)
    if status != "crowned":
        return status, verdict, old
    client.set_registered_model_alias(registry.NAME, registry.ALIAS, str(best.version))
    return status, verdict, best


def _read(work: Work, method: str) -> Result:
    if (work.trained(method) / "result.json").exists():
        result = Result.read(work.trained(method))
        if result.provenance["split"] == work.split_id:
            return result
    raise MyoflowError(f"{method}: not yet trained on this data and split. Run `dvc repro`.")


def _standing(result: Result) -> Standing:
    shared = ("dataset", "data_hash", "protocol", "split", "leaky")
    return Standing(
        result.method,
        result.validation_score,
        result.latency_ms,
        result.context_ms,
        **{key: result.provenance[key] for key in shared},
    )
