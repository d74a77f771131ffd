import pytest
import torch
from torch import nn
from torch.nn.utils import prune

from wavemi.models import ShallowCNN
from wavemi.models.pooled_convolution import pooled_convolution


def gradients(output, *tensors):
    weights = torch.randn(output.shape, generator=torch.Generator().manual_seed(1), dtype=output.dtype)
    return torch.autograd.grad((weights * output).sum(), tensors)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
@pytest.mark.parametrize(
    ("shape", "n_kernels", "width", "pool"),
    [((5, 7, 64), 4, 3, 10), ((1, 1, 12), 1, 3, 10), ((3, 2, 9), 2, 1, 1), ((2, 17, 41), 30, 8, 3)],
)
def test_it_gives_the_values_and_gradients_of_the_two_layers(shape, n_kernels, width, pool, dtype):
    torch.manual_seed(0)
    layers = nn.Conv1d(shape[1], n_kernels, width, dtype=dtype), nn.MaxPool1d(pool)
    x = torch.randn(shape, dtype=dtype)
    x[..., :6] = 1  # ties
    ours, theirs = pooled_convolution(x, *layers), nn.Sequential(*layers)(x)
    assert "Pooled" in ours.grad_fn.name()
    torch.testing.assert_close(ours, theirs)
    torch.testing.assert_close(*(gradients(y, *layers[0].parameters()) for y in (ours, theirs)))


def plainly(network, x):
    return network.head(network.pool(network.convolution(x)).relu().flatten(1))


def test_inputs_still_get_their_gradient():
    torch.manual_seed(0)
    network, x = ShallowCNN((4, 32), 2), torch.randn(3, 4, 32, requires_grad=True)
    torch.testing.assert_close(gradients(network(x), x), gradients(plainly(network, x), x))


@pytest.mark.parametrize(
    "change",
    [
        lambda network: prune.l1_unstructured(network.convolution, "weight", 0.5),
        lambda network: network.pool.register_forward_hook(lambda _, __, y: 2 * y),
        lambda network: setattr(network, "pool", nn.AvgPool1d(10)),
        lambda network: setattr(network, "convolution", nn.Conv1d(4, 30, 3, padding=1)),
    ],
)
def test_a_users_change_to_a_layer_counts(change):
    torch.manual_seed(0)
    network, x = ShallowCNN((4, 32), 2), torch.randn(3, 4, 32)
    change(network)
    assert torch.equal(network(x), plainly(network, x))


def test_torch_func_follows_the_weights():
    torch.manual_seed(0)
    network, x = ShallowCNN((4, 32), 2), torch.randn(3, 4, 32)
    weights = dict(network.named_parameters())
    found = torch.func.grad(lambda own: torch.func.functional_call(network, own, x).sum())(weights)
    torch.testing.assert_close(
        tuple(found.values()), torch.autograd.grad(network(x).sum(), [*weights.values()])
    )
