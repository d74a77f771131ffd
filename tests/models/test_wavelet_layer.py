import numpy as np
import pytest
import torch
from torch.nn import functional as F

from wavemi.models import WaveletLayer, WaveletNeuralNetwork, wavelet_layer
from wavemi.models.wavelet_layer import ACTIVATIONS

FORMULAS = {
    "mexican_hat": lambda x: (1 - x**2) * np.exp(-(x**2) / 2),
    "morlet": lambda x: np.cos(1.75 * x) * np.exp(-(x**2) / 2),
    "polywog1": lambda x: x * np.exp(-(x**2) / 2),
    "polywog2": lambda x: (x**3 - 3 * x) * np.exp(-(x**2) / 2),
    "polywog3": lambda x: (x**4 - 6 * x**2 + 3) * np.exp(-(x**2) / 2),
    "sigmoid": lambda x: 1 / (1 + np.exp(-x)),
}
FORMS = ["ridge", "product"]


def layer_on(x, **options):
    torch.manual_seed(0)
    layer = WaveletLayer(x.shape[1], 2, **options).to(x.dtype)
    layer.initialise(x)
    return layer


def data(n, m, dtype=torch.float64):
    return torch.randn(n, m, dtype=dtype, generator=torch.Generator().manual_seed(1))


@pytest.mark.parametrize("name", ACTIVATIONS)
def test_an_activation_is_its_formula_over_its_peak(name):
    x = np.linspace(-30, 30, 600_001)
    expected = FORMULAS[name](x)
    np.testing.assert_allclose(ACTIVATIONS[name](torch.tensor(x)), expected / abs(expected).max(), atol=1e-7)


@pytest.mark.parametrize("form", FORMS)
def test_the_layer_is_its_formula(form, monkeypatch):
    monkeypatch.setattr(wavelet_layer, "_CHUNK_VALUES", 100)
    layer, x = layer_on(data(9, 4), form=form), data(9, 4).numpy()
    argument = x @ layer.projection.detach().numpy().T if form == "ridge" else x[:, None]
    low, high = argument.min(0), argument.max(0)
    units = FORMULAS["mexican_hat"]((argument - (high + low) / 2) / (0.2 * (high - low)))
    units = units if form == "ridge" else units.prod(-1).repeat(8, axis=1)
    expected = np.hstack([units, x]) @ layer.readout.weight.detach().numpy().T
    np.testing.assert_allclose(layer(torch.tensor(x)).detach(), expected, atol=1e-12)


@pytest.mark.parametrize("activation", ACTIVATIONS)
@pytest.mark.parametrize("form", FORMS)
def test_gradients_match_finite_differences(form, activation):
    x = data(4, 3).requires_grad_()
    layer = layer_on(x.detach(), form=form, activation=activation)
    assert torch.autograd.gradcheck(lambda x, *_: layer(x), (x, *layer.parameters()), fast_mode=True)


def test_with_400_inputs_the_default_units_learn_and_the_published_ones_underflow():
    x = data(16, 400, torch.float32)
    default, published = layer_on(x), layer_on(x, form="product")
    for layer in (default, published):
        F.cross_entropy(layer(x), torch.arange(16) % 2).backward()
        assert all(p.grad.isfinite().all() for p in layer.parameters())
    assert (default.translation.grad.abs() > 1e-12).all()
    assert not published.translation.grad.any()


def test_the_product_form_keeps_no_factors_for_the_backward_pass():
    x, kept = data(32, 200, torch.float32), []
    layer = layer_on(x, form="product")
    with torch.autograd.graph.saved_tensors_hooks(lambda t: kept.append(t.numel()) or t, lambda t: t):
        layer(x)
    assert sum(kept) < 32 * 400 * 200 / 4


def test_with_400_inputs_it_solves_xor_which_direct_connections_cannot():
    sources = data(1200, 2, torch.float32)
    x = sources @ data(2, 400, torch.float32) + 0.5 * torch.randn(
        1200, 400, generator=torch.Generator().manual_seed(2)
    )
    y = (sources.prod(dim=1) > 0).long()
    torch.manual_seed(0)
    network = WaveletNeuralNetwork((400,), 2)
    network.initialise(x[:800], y[:800])

    def accuracy(model):
        optimizer = torch.optim.Adam(model.parameters(), 3e-3)
        for _ in range(60):
            optimizer.zero_grad()
            F.cross_entropy(model(x[:800]), y[:800]).backward()
            optimizer.step()
        return (model(x[800:]).argmax(1) == y[800:]).float().mean()

    assert network.layer.translation.shape == (805,)
    assert accuracy(network) > 0.8
    assert accuracy(torch.nn.Linear(400, 2)) < 0.62
