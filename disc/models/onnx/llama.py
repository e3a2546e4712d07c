"""A transformers model of Llama's design as an ONNX graph. `network.py` says what goes in and out."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from onnx import TensorProto

from disc.core.arrays import Weights
from disc.models.onnx.graph import Graph
from disc.models.onnx.quantising import balance, channel_sizes, rotated, rotation


def measure_inputs(network: Any, tokens: list[int]) -> dict[Any, Weights]:
    """For each linear layer, the sizes of its input's channels over a text."""
    sizes = {}

    def record(layer: Any, inputs: tuple[torch.Tensor, ...]) -> None:
        sizes[layer] = channel_sizes(_array(inputs[0][0, 1:]))  # The first token is unlike any other.

    linear = [each for each in network.modules() if isinstance(each, torch.nn.Linear)]
    hooks = [each.register_forward_pre_hook(record) for each in linear]
    with torch.inference_mode():
        network(torch.tensor([tokens]), use_cache=False)
    for hook in hooks:
        hook.remove()
    return sizes


class LlamaGraph:
    """The factors of `balance` are folded into whatever makes a layer's input, so they cost nothing to run.

    With one row, each node of the graph takes about as long as 100,000 weights do, so there are few.
    """

    def __init__(self, network: Any, input_sizes: dict[Any, Weights], graph: Graph) -> None:
        self._network, self._sizes, self._graph = network, input_sizes, graph
        config = network.config
        self._heads, self._shared_heads = config.num_attention_heads, config.num_key_value_heads
        self._head_size, self._epsilon = network.model.layers[0].self_attn.head_dim, config.rms_norm_eps
        angles = network.model.rotary_emb(torch.zeros(1), torch.arange(config.max_position_embeddings)[None])
        self._cos_and_sin = [graph.constant(_array(each[0, :, : self._head_size // 2])) for each in angles]

    def write(self, on_layer: Callable[[float], None]) -> None:
        graph, body = self._graph, self._network.model
        graph.input("tokens", np.int64, ["rows", "count"])
        graph.input("kept", np.int64, ["kept_count"])
        graph.input("slot_of_row", np.int64, ["rows"])
        graph.input("row_of_slot", np.int64, ["slots"])
        graph.input("last_places", np.int32, ["slots"])
        graph.input("longest", np.int32, [])
        embedded = graph.add("Gather", body.embed_tokens.weight.detach().half().numpy(), "tokens")
        state = graph.add("Cast", embedded, to=TensorProto.FLOAT)
        for index, layer in enumerate(body.layers):
            on_layer(index / len(body.layers))
            state = self._feed_forward(self._attention(state, layer, index), layer)
        head = self._network.lm_head
        logits = self._normed_linear(graph.add("Gather", state, "kept", axis=1), body.norm, [head])
        graph.add("Identity", logits, outputs=[graph.output("logits", ["rows", "kept_count", head.out_features])])

    def _attention(self, state: str, layer: Any, index: int) -> str:
        graph, block = self._graph, layer.self_attn
        out = _array(block.o_proj.weight)
        # Heads that share their values must share their factors.
        grouped = balance(self._sizes[block.o_proj], out).reshape(self._shared_heads, -1, self._head_size)
        # Attention only averages values, so they can be rotated before it, by their own weights.
        of_values, turn = grouped.mean(axis=1, keepdims=True), rotation(self._head_size)
        packed = self._normed_linear(
            state,
            layer.input_layernorm,
            [block.q_proj, block.k_proj, block.v_proj],
            lambda values: rotated(values * of_values.ravel(), turn),
        )
        if hasattr(block, "q_norm"):
            packed = self._with_normed_heads(packed, block)
        is_rotary = bool(getattr(block, "use_rope", True))  # Some of SmolLM3's layers know no positions.
        names = [f"keys{index}", f"values{index}"]
        attended = graph.add(
            ".GroupQueryAttention",
            graph.add("Gather", packed, "row_of_slot"),
            "",
            "",
            *[graph.input(name, np.float32, ["slots", self._shared_heads, "room", self._head_size]) for name in names],
            "last_places",
            "longest",
            *(self._cos_and_sin if is_rotary else ()),
            outputs=[f"attended{index}", *[graph.output(f"new_{name}") for name in names]],
            num_heads=self._heads,
            kv_num_heads=self._shared_heads,
            scale=float(block.scaling),
            do_rotary=int(is_rotary),
        )
        out = rotated(out / np.broadcast_to(of_values, grouped.shape).ravel(), turn)
        return graph.linear(graph.add("Gather", attended, "slot_of_row"), out, _bias(block.o_proj), onto=state)

    def _with_normed_heads(self, packed: str, block: Any) -> str:
        graph, parts = self._graph, [f"{packed}{name}" for name in "qkv"]
        heads = graph.add("Reshape", packed, [0, 0, -1, self._head_size])
        graph.add("Split", heads, [self._heads, self._shared_heads, self._shared_heads], outputs=parts, axis=2)
        queries, keys = self._norm(parts[0], block.q_norm, 1), self._norm(parts[1], block.k_norm, 1)
        return graph.add("Reshape", graph.add("Concat", queries, keys, parts[2], axis=2), [0, 0, -1])

    def _feed_forward(self, state: str, layer: Any) -> str:
        graph, block = self._graph, layer.mlp
        down = _array(block.down_proj.weight)
        factors = balance(self._sizes[block.down_proj], down)
        both = self._normed_linear(
            state, layer.post_attention_layernorm, [block.gate_proj, block.up_proj], lambda up: up * factors
        )
        gate, up = f"{both}gate", f"{both}up"
        graph.add("Split", both, outputs=[gate, up], axis=-1, num_outputs=2)
        hidden = graph.add("Mul", graph.add(".QuickGelu", gate, alpha=1.0), up)  # With this alpha it is SiLU.
        return graph.linear(*graph.rotate(hidden, down / factors), _bias(block.down_proj), onto=state)

    def _normed_linear(
        self, state: str, norm: Any, layers: list[Any], change: Callable[[Weights], Weights] = np.asarray
    ) -> str:
        """`layers` read the same input, and become one. The last one's outputs (..., out) undergo a linear `change`."""
        # The head is by far the largest array, so this works on one copy of it.
        weight, biases = _array(torch.cat([each.weight for each in layers])), [_bias(each) for each in layers]
        factors, last = balance(self._sizes[layers[0]], weight), slice(-layers[-1].out_features, None)
        weight[last] = change(weight[last].T).T
        weight /= factors
        bias = None if biases[-1] is None else np.hstack([*biases[:-1], change(biases[-1])])
        return self._graph.linear(*self._graph.rotate(self._norm(state, norm, factors), weight), bias)

    def _norm(self, value: str, norm: Any, factors: Weights | int) -> str:
        gains = _array(norm.weight) * factors
        return self._graph.add("SimplifiedLayerNormalization", value, gains, axis=-1, epsilon=self._epsilon)


def _bias(layer: Any) -> Any:
    return None if layer.bias is None else _array(layer.bias)


def _array(tensor: torch.Tensor) -> Weights:
    return tensor.detach().float().numpy()
