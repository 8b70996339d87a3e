"""The torch device to train on, as an option of a fit."""

from dataclasses import dataclass
from typing import Annotated, Any

import torch

from gpubin.registry.parameters import Kind


@dataclass(frozen=True)
class TorchDevice(Kind):
    def check(self, name: str, value: Any) -> str:
        if not isinstance(value, str | torch.device):
            raise TypeError(f"{name} must be the name of a torch device, such as 'cuda:0', not {value!r}")
        try:
            torch.zeros(1, device=resolve(str(value))).cpu()
        except Exception as error:  # its type depends on the device and on the build of torch
            cause = str(error).partition("\n")[0]
            raise ValueError(f"{name} cannot be {value!r} ({cause}); try 'auto' or 'cpu'") from error
        return str(value)

    def from_text(self, text: str) -> str:
        return text


Device = Annotated[
    str, TorchDevice("where torch trains, such as cpu, cuda:1 or mps; auto is cuda if it works")
]


def resolve(device: str) -> str:
    if device != "auto":
        return device
    return "cuda" if torch.cuda.is_available() else "cpu"
