"""Which of a cluster's processes have another Dask or Python than this one.

Many such mixtures work, so none is refused. Those that do not work fail as a lost scheduler or as
lost workers, and by then nobody is left to ask. So they are asked early.
"""

import asyncio
from contextlib import suppress
from typing import Any

from pdsl.diagnostics import PdslError, error
from pdsl.runtime.pools import in_background, result_of


class Versions:
    def __init__(self, address: str) -> None:
        self._address = address
        self._answers: dict[str, Any] = {}

    def ask(self, seconds: float) -> None:
        """Note what the scheduler and its workers have, as far as they answer in time."""
        with suppress(Exception):
            asking = in_background(lambda: asyncio.run(asyncio.wait_for(self._ask(), seconds)))
            result_of(asking, seconds)

    async def _ask(self) -> None:
        # Without a Dask client, which may be unable to join another version's scheduler.
        import distributed

        dask: Any = distributed
        security = dask.Security().get_connection_args("client")
        async with dask.rpc(self._address, connection_args=security) as scheduler:
            self._answers["the scheduler"] = await scheduler.versions()
            workers = await scheduler.broadcast(msg={"op": "versions"}, on_error="ignore")
        self._answers |= {f"the worker at `{name}`": workers[name] for name in sorted(workers)}

    def blame(self, symptom: str, otherwise: str = "") -> PdslError | None:
        """The error for something that went wrong, if a version differs.

        The difference may be harmless, so the remedy that would `otherwise` be given is kept.
        """
        from distributed.versions import get_versions

        ours = _programs(get_versions())
        for who, answer in list(self._answers.items()):
            for program, theirs in _programs(answer).items():
                if theirs and theirs != ours[program]:
                    wanted = f"{program} {ours[program]}"
                    return error(
                        "E883",
                        f"{who} has {program} {theirs}, but this computer has {wanted}, "
                        f"and {symptom}",
                        None,
                        f"Install the same {program} on this computer, the scheduler and every "
                        f"worker, and restart them. {otherwise}".rstrip(),
                    )
        return None


def _programs(answer: Any) -> dict[str, str]:
    packages = answer.get("packages", {})
    python = ".".join(packages.get("python", "").split(".")[:2])
    return {"Dask": packages.get("distributed") or "", "Python": python}
