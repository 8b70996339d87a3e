// Runs a convolutional network down a page a few rows at a time, so that no layer is ever held whole.
#pragma once
#include "networks/network_inputs.h"

template <class V> class NetworkRun : NetworkCall {
    static constexpr int LARGEST_FILTER = 15;

  public:
    explicit NetworkRun(const NetworkCall& call)
        : NetworkCall(call), zoom(steps[count - 1].halvings), length(strip_length(steps, count, seen.right - seen.left)),
          plan(steps, count, int(context.height), wanted.top >> zoom, ((wanted.bottom - 1) >> zoom) + 1),
          scratch(block_scratch(most_channels(steps, count), most_channels(steps, count))), inputs(context, seen, length) {
        for (int i = 0; i < count; ++i) {
            const int halvings = steps[i].halvings;
            layers.emplace_back(int(context.height >> halvings), (seen.right - seen.left) >> halvings, steps[i].channels,
                                length >> halvings, plan.layers[i].margin, plan.layers[i].depth);
        }
    }

    void all() {
        for (const auto [index, y] : plan.tasks) {
            const Step& step = steps[index];
            if (step.operation == Operation::GREY_INPUT) inputs.grey(layers[index], y);
            else if (step.operation == Operation::COLOUR_INPUT) inputs.colour(layers[index], y);
            else if (step.operation == Operation::BYTES_INPUT) inputs.bytes(layers[index], y, step.halvings);
            else if (step.operation == Operation::COPY || step.operation == Operation::DOUBLE) copy(step, layers[index], y);
            else convolve(step, layers[index], y);
            for (int row = y; row < y + step.rows_at_once(); ++row)
                if (index + 1 < int(layers.size())) layers[index].join(row);
                else
                    for (int output = 0; output < outputs; ++output) write_logits(output, row);
        }
    }

  private:
    const int zoom;  // 1 if the last step holds 2×2 pixels in its channels
    const int length;
    const Plan plan;
    const Buffer<V> scratch;
    NetworkInputs<V> inputs;
    std::deque<Strips<V>> layers;

    static int strip_length(const Step* steps, int count, int width) {
        int unit = CELL;
        for (int i = 0; i < count; ++i) unit = std::max(unit, 1 << steps[i].halvings);
        return (width + unit * LANES<V> - 1) / (unit * LANES<V>) * unit;
    }
    static int most_channels(const Step* steps, int count) {
        return std::max_element(steps, steps + count, [](Step a, Step b) { return a.channels < b.channels; })->channels;
    }
    static V floor_of(const Step& step) { return spread<V>(step.is_rectified ? 0 : -INFINITY); }

    void copy(const Step& step, const Strips<V>& layer, int y) const {
        const int shift = step.operation == Operation::DOUBLE, channels = layer.channels;
        const V *in = layers[step.source].row(y >> shift), floor = floor_of(step);
        const V* addend = step.addend < 0 ? layer.row(-1) : layers[step.addend].row(y);
        V* out = layer.row_to_write(y);
        for (int x = 0; x < layer.length; ++x, out += channels, addend += channels)
            for (int c = 0; c < channels; ++c) out[c] = at_least(in[(x >> shift) * channels + c] + addend[c], floor);
    }

    void convolve(const Step& step, const Strips<V>& layer, int y) const {
        const Strips<V>& source = layers[step.source];
        const Filters<V> filters{source.channels, step.channels, step.size, step.stride,
                                 parameters + step.weights, parameters + step.biases, floor_of(step)};
        const V *in[LARGEST_FILTER], *addends[BLOCK] = {};
        V* out[BLOCK];
        for (int first = step.first_source_row(y), row = first; row <= step.last_source_row(y); ++row)
            in[row - first] = source.row(row) - step.margin() * source.channels;
        for (int i = 0; i < step.rows_at_once(); ++i) {
            out[i] = layer.row_to_write(y + i);
            if (step.addend >= 0) addends[i] = layers[step.addend].row(y + i);
        }
        if (step.operation == Operation::CONVOLVE) convolve_row(filters, in, addends[0], out[0], layer.length);
        else convolve_blocks(filters, in, step.addend < 0 ? nullptr : addends, out, layer.length, scratch.data());
    }

    void write_logits(int output, int row) const {
        const Strips<V>& layer = layers.back();
        for (int y = std::max(row * (1 << zoom), wanted.top); y < std::min((row + 1) * (1 << zoom), wanted.bottom); ++y) {
            V* const in = layer.row_to_write(row) + (output << 2 * zoom) + 2 * (y & zoom);
            float* const out = logits + (i64(output) * (wanted.bottom - wanted.top) + y - wanted.top) * (wanted.right - wanted.left);
            for (int strip = 0; strip < LANES<V>; ++strip) {
                const int left = seen.left + strip * length, stop = std::min(length, wanted.right - left);
                for (int x = std::max(wanted.left - left, 0); x < stop; ++x)
                    out[left - wanted.left + x] = lane(in[(x >> zoom) * layer.channels + (x & zoom)], strip);
            }
        }
    }
};
