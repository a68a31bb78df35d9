"""A second device for torch, on a machine that has none.

Its numbers are the CPU's, and its rules are a GPU's: an operation may not take tensors from both devices, NumPy cannot
read it, and what is saved from it loads on the CPU. `plug_in` changes torch for good, so give it its own process.
"""

import pytorch_lightning as pl
import torch
from pytorch_lightning.accelerators import CPUAccelerator
from pytorch_lightning.strategies import SingleDeviceStrategy
from torch.utils import _pytree as pytree
from torch.utils import backend_registration

NAME = "spare"
CPU = torch.device("cpu")
aten = torch.ops.aten

_COPIES = (aten.copy_, aten._to_copy)
_INDEXING = (aten.index, aten.index_put, aten.index_put_, aten._index_put_impl_)
_WAITS = (aten._local_scalar_dense, aten.item, aten.is_nonzero, aten.nonzero, aten.equal)
_FACTORIES = (
    aten.empty.memory_format,
    aten.empty_strided.default,
    aten.eye.default,
    aten.eye.m,
    aten.arange.default,
    aten.arange.start,
    aten.arange.start_step,
)
_libraries = []  # torch forgets a library's kernels when it is collected


class Remote(torch.Tensor):
    """A tensor of the second device. Its values are in `local`, on the CPU."""

    operations = 0
    crossings = 0  # copies to or from the device, and waits for one of its values
    __torch_function__ = torch._C._disabled_torch_function_impl

    @staticmethod
    def __new__(cls, local):
        with torch.inference_mode(local.is_inference()):
            tensor = torch.Tensor._make_wrapper_subclass(
                cls,
                local.shape,
                strides=local.stride(),
                storage_offset=local.storage_offset(),
                dtype=local.dtype,
                device=torch.device(NAME, 0),
            )
        tensor.local = local
        return tensor

    def __repr__(self):
        return f"Remote({self.local!r})"

    def tolist(self):
        Remote.crossings += 1
        return self.local.tolist()

    def __reduce_ex__(self, protocol):
        return self.local.__reduce_ex__(protocol)

    def __deepcopy__(self, memo):
        twin = Remote(self.local.clone())
        if isinstance(self, torch.nn.Parameter):
            return torch.nn.Parameter(twin, requires_grad=self.requires_grad)
        return twin.requires_grad_(self.requires_grad)

    @classmethod
    def __torch_dispatch__(cls, operation, types, args=(), kwargs=None):
        Remote.operations += 1
        kwargs = kwargs or {}
        inputs = [leaf for leaf in pytree.tree_leaves((args, kwargs)) if isinstance(leaf, torch.Tensor)]
        _enforce_one_device(operation, inputs)

        local_args, local_kwargs = pytree.tree_map(_local, (args, kwargs))
        destination = kwargs.get("device")
        has_both = any(not isinstance(tensor, Remote) and tensor.ndim for tensor in inputs)
        Remote.crossings += has_both or destination == CPU or operation.overloadpacket in _WAITS
        if destination is not None:
            local_kwargs["device"] = CPU
        outputs = operation(*local_args, **local_kwargs)
        if destination == CPU:
            return outputs
        return pytree.tree_map_only(torch.Tensor, lambda output: _returned(output, inputs), outputs)


def _local(value):
    return value.local if isinstance(value, Remote) else value


def _enforce_one_device(operation, inputs):
    """As on a GPU, the CPU may supply only scalars, the indices into a tensor of the device, and one side of a copy."""
    if operation.overloadpacket in _COPIES:
        return
    if operation.overloadpacket in _INDEXING and isinstance(inputs[0], Remote):
        return
    if any(tensor.ndim > 0 and not isinstance(tensor, Remote) for tensor in inputs):
        raise RuntimeError(f"{operation} was given tensors of two devices, {NAME} and cpu")


def _returned(output, inputs):
    """An operation in place returns the very tensor that it was given, perhaps with another shape."""
    for tensor in inputs:
        if _local(tensor) is output:
            if tensor.shape != output.shape:
                with torch._C._DisableTorchDispatch(), torch._C._IncludeDispatchKeyGuard(torch._C.DispatchKey.Meta):
                    tensor.as_strided_(output.shape, output.stride(), output.storage_offset())
            return tensor
    return Remote(output)


class _DeviceModule(backend_registration._DummyBackendModule):
    """What `torch.cuda` is to a GPU. Random numbers are the CPU's, so that both devices train alike."""

    @staticmethod
    def get_rng_state(device=None):
        return torch.get_rng_state()

    @staticmethod
    def set_rng_state(state, device=None):
        torch.set_rng_state(state)

    @staticmethod
    def get_amp_supported_dtype():
        return [torch.bfloat16, torch.float16]


def _register_kernels():
    """New tensors and copies from the CPU have no `Remote` among their inputs, and so need kernels of their own."""

    def on_the_device(factory):
        def kernel(*args, **kwargs):
            return Remote(factory(*args, **{**kwargs, "device": CPU, "pin_memory": None}))

        return kernel

    def copy_from(source, destination, non_blocking=False):
        Remote.crossings += 1
        _local(destination).copy_(_local(source))
        return destination

    library = torch.library.Library("aten", "IMPL", "PrivateUse1")
    for factory in _FACTORIES:
        library.impl(factory, on_the_device(factory))
    library.impl(aten._copy_from.default, copy_from)
    _libraries.append(library)


class _Accelerator(CPUAccelerator):
    def setup_device(self, device):
        """The CPU's would refuse any other device."""


def plug_in():
    """Give torch the device, and let Lightning take it under `accelerator=auto`, as it would take a GPU."""
    backend_registration._setup_privateuseone_for_python_backend(NAME, _DeviceModule())
    _register_kernels()
    construct = pl.Trainer.__init__

    def construct_on_the_device(trainer, **options):
        if options.get("accelerator") == "auto":
            options["accelerator"] = _Accelerator()
            options["strategy"] = SingleDeviceStrategy(torch.device(NAME, 0))
        construct(trainer, **options)

    construct_on_the_device.__wrapped__ = construct
    pl.Trainer.__init__ = construct_on_the_device
