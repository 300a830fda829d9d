from toolbox.values import SHIFT
