"""The mean and the standard deviation of ImageNet's red, green and blue, which pretrained networks expect."""

IMAGENET_MEAN, IMAGENET_STD = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)
