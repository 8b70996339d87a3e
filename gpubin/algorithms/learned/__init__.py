"""Methods that run a trained model: a perceptron, boosted trees and convolutional networks."""
