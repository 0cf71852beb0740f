"""The select stage: register the run's models, settle the champion, and write the report."""

from collections.abc import Sequence

from myoflow.console import say, warn
from myoflow.errors import MyoflowError
from myoflow.evaluation.duplicates import duplicate_notes
from myoflow.evaluation.report.page import render
from myoflow.files import write_atomically
from myoflow.pipeline import registry
from myoflow.pipeline.champion import Standing, challenge, no_challenge, ranked, winner
from myoflow.pipeline.gather import gather
from myoflow.pipeline.outcome import REPORT_NAME, Outcome
from myoflow.pipeline.results import Result
from myoflow.pipeline.store import open_store
from myoflow.pipeline.table import results_table
from myoflow.pipeline.tracking import log_result, model_uri
from myoflow.pipeline.work import Work


def select(work: Work) -> Outcome:
    results = {method: _read(work, method) for method in work.params.methods}
    standings = ranked([_standing(result) for result in results.values()])
    order = [results[own.method] for own in standings]
    duplicates = duplicate_notes(work.dataset, work.split)
    for note in duplicates:
        warn(note)

    client, limit = open_store(), work.params.select.latency_ms
    with registry.exclusively():
        runs = {method: log_result(work, method) for method in results}
        leaky = work.params.protocol.leaky
        if not leaky:
            # Every method gets a version, so that `myoflow promote` can overrule the choice.
            standings = [
                registry.register(client, runs[own.method], model_uri(runs[own.method]), own)
                for own in standings
            ]
        held = registry.champion(client)
        old = None if held is None else registry.standing(held)
        best, reason = winner(standings, limit)
        status, verdict = challenge(best, old, limit) if best else no_challenge(leaky, old)
        champion = best if status == "crowned" else old
        if status == "crowned" and champion and champion.version:
            registry.crown(client, champion.version)
    outcome = Outcome(
        status=status,
        method=best.method if best else None,
        version=best.version if best else None,
        champion=champion.version if champion else None,
        reason=reason,
        verdict=verdict,
        table=results_table(order),
        warnings=duplicates,
    )

    report = work.root / REPORT_NAME
    write_atomically(report, render(gather(work, order, _versions(standings), outcome)))
    for run in runs.values():
        client.log_artifact(run.info.run_id, str(report))
    outcome.write(work.root)
    say(f"{reason}\n{verdict}\nThe report is {report}")
    return outcome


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


def _versions(standings: Sequence[Standing]) -> dict[str, str | None]:
    return {own.method: own.version for own in standings}
