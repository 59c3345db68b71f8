"""Runs calls, and keeps the latest models so that a solve with new values is quick."""

from importlib import import_module

from ..core.errors import LimitError, PIMError
from ..core.support.progress import Progress, span
from .calls import Call, ObjectShape, Reply
from .model import Model

#: Enough to go back and forth between a few objects or settings.
MAX_MODELS = 4
#: Room for the operator and solver of a million points on a surface.
MAX_BYTES = 2 * 1024**3

_models: dict[str, Model] = {}


def run(call: Call, progress: Progress | None = None) -> Reply:
    """Do the task. Every refusal is a PIMError."""
    module, function = call.task.split(".")
    try:
        task = getattr(import_module(f".tasks.{module}", __package__), function)
        model = _model(call.shape)
        answer = task(model, model.begin(span(progress)), **call.arguments)
        return model.reply(answer)
    except ImportError as error:
        raise PIMError(
            f"SciPy cannot be loaded ({error}). Install the zip made for this system, "
            "then restart Blender."
        ) from error
    except MemoryError:
        clear()
        raise LimitError("Memory ran out. Close other programs, or use fewer points.") from None
    finally:
        _trim()


def run_all(calls: list[Call], progress: Progress | None = None) -> list[Reply]:
    share = 1 / len(calls)
    return [run(call, span(progress, i * share, (i + 1) * share)) for i, call in enumerate(calls)]


def clear() -> None:
    _models.clear()


def _model(shape: ObjectShape) -> Model:
    alike = (each for each in _models.values() if each.shape.unmarked_key == shape.unmarked_key)
    like = next(alike, None)
    _models[shape.key] = _models.pop(shape.key) if shape.key in _models else Model(shape, like)
    return _models[shape.key]


def _trim() -> None:
    """Drop what holds no operator, then the least recently used."""
    for key in [key for key, model in _models.items() if not model.nbytes]:
        del _models[key]
    while len(_models) > MAX_MODELS or sum(m.nbytes for m in _models.values()) > MAX_BYTES:
        del _models[next(iter(_models))]
