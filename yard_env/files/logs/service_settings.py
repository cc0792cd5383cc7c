"""`service=`, `patience=`, `tidy=` and `interchange=`, as users write them."""

from typing import Any

from yard_env.errors import InputError
from yard_env.files.tables.options import span
from yard_env.operations.service import Service

SERVICE_SETTINGS = ("service", "patience", "tidy", "interchange")


def take_service(settings: dict[str, Any], usual: Service | None = None) -> Service:
    """Takes these out of `settings`. Those that are not given are as in `usual`."""
    order, patience, tidy, interchange = (settings.pop(name, None) for name in SERVICE_SETTINGS)
    seconds = None if patience is None else span("patience", patience).total_seconds()
    given: dict[str, Any] = {
        "order": order,
        "patience_seconds": seconds,
        "tidy": tidy,
        "interchange": interchange,
    }
    service = (
        (usual or Service())._replace(**{k: v for k, v in given.items() if v is not None}).checked()
    )
    if service.patience_seconds != Service().patience_seconds and service.order != "quickest":
        raise InputError("patience= applies only to service=quickest")
    return service
