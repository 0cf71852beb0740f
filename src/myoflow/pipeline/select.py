"""The select stage."""

from myoflow.files import write_json
from myoflow.pipeline.registry import ALIAS, NAME
from myoflow.pipeline.results import Result
from myoflow.pipeline.store import open_store
from myoflow.pipeline.tracking import log_result, model_uri
from myoflow.pipeline.work import Work


def select(work: Work) -> None:
    results = [Result.read(work.trained(method)) for method in work.params.methods]
    best = max(results, key=lambda result: result.validation_score)
    client, run = open_store(), log_result(work, best.method)
    if not client.search_registered_models(f"name = '{NAME}'"):
        client.create_registered_model(NAME)
    version = client.create_model_version(NAME, model_uri(run), run.info.run_id)
    client.set_registered_model_alias(NAME, ALIAS, version.version)
    write_json(work.root / "champion.json", {"method": best.method})
