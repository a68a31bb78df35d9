from torch import nn


class EEGNet(nn.Module):
    """Not EEGNet, but a small network with the constructor and the last layer's name of braindecode's models."""

    def __init__(self, n_chans, n_outputs, n_times, sfreq, chs_info, width=8, activation=nn.ELU):
        super().__init__()
        self.given = {"n_times": n_times, "sfreq": sfreq, "chs_info": chs_info}
        self.mapping = {"spatial.weight": "body.0.weight"}
        self.body = nn.Sequential(nn.Conv1d(n_chans, width, 9), nn.BatchNorm1d(width), activation())
        self.final_layer = nn.Linear(width, n_outputs)

    def forward(self, x):
        return self.final_layer(self.body(x).square().mean(2))
