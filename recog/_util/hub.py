"""Loading Transformers models by name or folder: safetensors only, and no code of theirs."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from recog.errors import RecogError, optional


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


def load_weights(kind: Any, name: str, device: str) -> Any:
    """The model of an Auto class, in bfloat16 on a CPU that computes in it, or else in float32."""
    torch = optional("torch", "transformers")
    try:
        torch.zeros(1, device=device)
    except (RuntimeError, AssertionError) as error:
        raise RecogError(f"there is no device {device!r} ({error}). Try --device cpu.") from None
    model = kind.from_pretrained(name, use_safetensors=True, trust_remote_code=False)
    is_native = device == "cpu" and getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()
    return model.eval().to(device, torch.bfloat16 if is_native else torch.float32)
