"""A torch perceptron as a gpubin model."""

import gpubin


def as_model(net, window, hidden):
    arrays = {name: values.float().numpy() for name, values in net.state_dict().items()}
    return gpubin.Model("mlp", {"window": window, "hidden": hidden}, arrays)
