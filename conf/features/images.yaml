name: images
_target_: wavemi.features.Images
layout: ${by:protocol,{published:${paper.layout},published_by_trial:${paper.layout},default:stacked}}  # per_channel or planes
size: ${by:model,{resnet:${by:budget,{full:224,quick:64,smoke:32}},default:null}}  # pixels a side; null resizes nothing
colormap: ${by:model,{resnet:jet,default:null}}  # any of Matplotlib's; null keeps one plane
scaling: training  # centred, or image, which erases power differences between images
smoothing: null  # s, over which the power is averaged
