"""Read a monitor's usual band off its plot, as its owner would."""

import matplotlib.pyplot as plt
import numpy as np

from skfda_mixrhlp.plotting import plot_findings


def share_in_band(monitor, X, rows, channel=0):
    shares = []
    for row in rows:
        figure = plot_findings(monitor, X, int(row), channel=channel, legend=False)
        drawn = {artist.get_gid(): artist for artist in figure.axes[0].get_children()}
        points = drawn["cycle"].get_xydata()[1:-1]
        paths = drawn["usual"].get_paths()
        shares.append(np.any([p.contains_points(points) for p in paths], axis=0).mean())
        plt.close(figure)
    return np.mean(shares)
