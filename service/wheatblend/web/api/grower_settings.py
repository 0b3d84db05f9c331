"""Reading and changing a grower's settings."""

from dataclasses import asdict

from pydantic import ConfigDict

from wheatblend.alerts.policy import Policy
from wheatblend.web.api.commits import SOURCE
from wheatblend.web.api.models import WRITE_REFUSALS, Reply
from wheatblend.web.backend import Shared
from wheatblend.web.guard import Caller, OwnAccount, guarded, require_settings
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.envelope import Cause, new_event
from wheatblend_schemas.events.growers import GrowerConfigured, GrowerSettings

router = guarded("settings")


class SettingsChange(GrowerSettings):
    """An absent or null setting stays as it is."""

    model_config = ConfigDict(extra="forbid", defer_build=False)


class SettingsInForce(Reply):
    settings: GrowerSettings
    """Every setting: the grower's own, or else the operator's default."""
    own: list[str]
    """The names of those that have been set for this grower."""
    alert_channels: list[str]
    """How their alerts reach them: the kinds, such as `mailtos`, of the destinations that name them."""


@router.get("/settings")
async def get_settings(account: OwnAccount, backend: Shared) -> SettingsInForce:
    """A grower's least gain, alert settings, split limit and loads held back."""
    own = (await (await backend.store()).settings(account)).model_dump(exclude_none=True)
    alerting = asdict(Policy().overlaid(backend.alerts.defaults))
    defaults = {"max_splits": 0, "min_gain": backend.min_gain, "held_back": (), **alerting}
    await backend.directory.refresh()
    kinds = {to.kind for to in backend.directory.of_account(account) if to.growers}
    return SettingsInForce(
        settings=GrowerSettings(**defaults | own), own=list(own), alert_channels=sorted(kinds)
    )


@router.post("/settings", status_code=202, responses=WRITE_REFUSALS)
async def change_settings(
    account: OwnAccount, change: SettingsChange, access: Caller, backend: Shared
) -> Cause:
    """Change some settings. A grower's token may change any but `max_splits`, and a link none."""
    require_settings(access, change)
    if not (given := change.model_dump(exclude_none=True)):
        raise InputError("no setting was given")
    event = new_event(GrowerConfigured(**account._asdict(), **given), source=SOURCE)
    await backend.send(event)
    return event.cause
