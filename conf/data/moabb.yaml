# Any motor-imagery dataset of MOABB. Needs the moabb extra.
name: moabb
_target_: wavemi.data.MOABB
root: null  # MOABB's download folder; null: its own default
subjects: null  # all, or a list
classes: null  # all, or a list
channels: null  # all, a list of names, or a set such as central
tmin: 0.0  # s from the start of the dataset's interval
tmax: null  # s; null: the end of that interval
download: true
dataset: null  # a class of moabb.datasets, such as Zhou2016
options: null  # arguments for that class
unit: null  # V, mV or uV, if the signals' unit is not recognised
