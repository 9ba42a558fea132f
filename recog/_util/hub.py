"""Loading Transformers models by name or folder: safetensors only, and no code of theirs."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from recog.errors import RecogError, log, optional

_FOR_TRAINING = "masked_spec_embed"  # Many good checkpoints lack it.


@contextmanager
def loading(name: str, what: str) -> Iterator[Any]:
    """Give the `transformers` module, quietly, and say what to do if `name` cannot be loaded."""
    optional("torch", "transformers")
    transformers = optional("transformers", "transformers")
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    logging.getLogger("huggingface_hub").setLevel(logging.ERROR)
    try:
        yield transformers
    except RecogError:
        raise
    except Exception as error:  # The hub's clients raise many kinds, with no common base.
        reason = " ".join(str(error).split())[:300]
        remedy = (
            "It must be saved with `save_pretrained`, in safetensors, and need no code of its own."
            if Path(name).exists()
            else "Check the name and the network, as there is no cached copy; or download it "
            "elsewhere, in safetensors, and give its folder."
        )
        raise RecogError(f"{name}: cannot load {what} ({reason}). {remedy}") from None


def load_weights(kind: Any, name: str, device: str, revision: str = "main") -> Any:
    """The model of an Auto class, in float32."""
    torch = optional("torch", "transformers")
    try:
        torch.zeros(1, device=device)
    except (RuntimeError, AssertionError) as error:
        raise RecogError(f"there is no device {device!r} ({error}). Try --device cpu.") from None
    model, report = kind.from_pretrained(
        name,
        revision=revision,
        use_safetensors=True,
        trust_remote_code=False,
        output_loading_info=True,
    )
    # Transformers fills in what a checkpoint lacks with random numbers, and only logs that.
    missing = sorted(key for key in report["missing_keys"] if not key.endswith(_FOR_TRAINING))
    if head := [key for key in missing if not key.startswith(f"{model.base_model_prefix}.")]:
        raise RecogError(
            f"{name}: the checkpoint lacks the head of a {type(model).__name__} ({head[0]}), as "
            "one that is only pretrained does. Choose one that was fine-tuned for the job."
        )
    if missing:
        log.warning(
            f"{name}: the checkpoint lacks {len(missing)} weights, such as {missing[0]}, which "
            "are now random. If the results are nonsense, save the model again."
        )
    return model.eval().to(device, torch.float32)


def has_bfloat16() -> bool:
    """Whether this CPU computes in bfloat16. On any other, that is slower than float32."""
    return bool(getattr(optional("torch", "transformers").cpu, "_is_avx512_bf16_supported", bool)())
