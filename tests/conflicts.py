"""A shop with only the rules of a conflict, made from its document alone."""

from batchshop.instances.general import General


def with_only(instance, conflict):
    kept = {tuple(rule.to_dict().values())[:-1] for rule in conflict}
    document = instance.to_dict()
    for at, (stage, given) in enumerate(zip(document["stages"], instance.stages, strict=True), 1):
        stage["machines"] = [
            machine.model_dump(mode="json", exclude_none=True) for machine in given.equipped()
        ]
        for rule in ("open", "staffed", "min_load"):
            stage.pop(rule, None)
            for number, machine in enumerate(stage["machines"], 1):
                if (rule, at, number) not in kept:
                    machine.pop(rule, None)
    for job in document["jobs"]:
        if ("deadline", job["id"]) not in kept:
            job.pop("deadline", None)
        for number, step in enumerate(job["steps"], 1):
            if ("max_wait", job["id"], number) not in kept:
                step.pop("max_wait", None)
    for resource in document.get("resources", ()):
        if ("resource", resource["id"]) not in kept:
            resource["amount"] = 1000
    rows = document.get("fixed", ())
    document["fixed"] = [r for r in rows if "end" in r or ("fixed", r["job"], r["step"]) in kept]
    return General(**document)
