// Minimum cuts of a 4-connected grid whose links all cost the same, for a rising series of costs.
//
// Two forests grow along links that have room: one from the pixels with flow to give, and one from those
// with flow to take. Where they touch, flow is pushed from root to root (Boykov and Kolmogorov, 2004).
// A higher cost only adds room, so the flow and both forests carry over from one cut to the next.
#include <cstdint>
#include <deque>

#include "common/bands.h"

namespace {

using i16 = std::int16_t;

class GridCut {
  public:
    GridCut(In<i16> gains, In<bool> across, In<bool> down)
        : height(gains.shape(0)), width(gains.shape(1)), steps{1, width, -1, -width}, nodes(height * width),
          sides(height * width) {
        for (i64 p = 0; p < height * width; ++p) {
            const i16 gain = gains.data()[p];
            nodes[p] = {0, 0, {NO_LINK, NO_LINK, NO_LINK, NO_LINK}, gain, ROOT, false};
            sides[p] = gain > 0 ? GIVING : gain < 0 ? TAKING : FREE;
        }
        for (i64 y = 0; y < height; ++y)
            for (i64 x = 0, p = y * width; x < width; ++x, ++p) {
                if (x + 1 < width && across.data()[p - y]) nodes[p].flow[0] = nodes[p + 1].flow[2] = 0;
                if (y + 1 < height && down.data()[p]) nodes[p].flow[1] = nodes[p + width].flow[3] = 0;
            }
    }

    void cut(i32 new_cost, Out<bool> chosen) {
        cost = new_cost;
        const u8* side = sides.data();
        const i64 count = height * width;
        // Only the rim of the giving forest can have gained a way out.
        for (i64 p = 0; p < count; ++p) {
            if (side[p] != GIVING) continue;
            for (int way = 0; way < 4; ++way)
                if (linked(p, way) && side[p + steps[way]] != GIVING) wake(p);
            if (p % 64 == 0) drain();  // while these pixels are in the cache
        }
        drain();
        for (i64 p = 0; p < count; ++p) chosen.data()[p] = side[p] == GIVING;
    }

  private:
    enum Side : u8 { FREE, GIVING, TAKING };
    static constexpr u8 ROOT = 4, ORPHAN = 5;  // in place of the way to a parent
    static constexpr i16 NO_LINK = INT16_MAX;

    struct Node {
        i64 checked;  // the push after which `depth` was last known to be right
        i32 depth;
        i16 flow[4];  // out to the right, down, left and up
        i16 supply;   // what is left to give or, if negative, to take
        u8 parent;
        bool awake;
    };

    const i64 height, width, steps[4];
    std::vector<Node> nodes;
    std::vector<u8> sides;
    std::deque<i64> waking, orphans;
    i32 cost = 0;
    i64 pushes = 0;

    static int back(int way) { return way ^ 2; }
    bool linked(i64 p, int way) const { return nodes[p].flow[way] != NO_LINK; }
    i64 parent_of(i64 p) const { return p + steps[nodes[p].parent]; }

    // The room on a link for a forest that grows out of p along it, and for one that grows into p.
    i32 room_out(i64 p, int way, u8 side) const { return cost - sign(side) * nodes[p].flow[way]; }
    i32 room_in(i64 p, int way, u8 side) const { return cost + sign(side) * nodes[p].flow[way]; }
    static i32 sign(u8 side) { return side == GIVING ? 1 : -1; }

    void send(i64 p, int way, i32 amount) {
        nodes[p].flow[way] += i16(amount);
        nodes[p + steps[way]].flow[back(way)] -= i16(amount);
    }

    void wake(i64 p) {
        if (!std::exchange(nodes[p].awake, true)) waking.push_back(p);
    }

    void orphan(i64 p) {
        nodes[p].parent = ORPHAN;
        orphans.push_back(p);
    }

    void attach(i64 p, int way) {
        nodes[p].parent = u8(way);
        const Node& parent = nodes[parent_of(p)];
        nodes[p].checked = parent.checked;
        nodes[p].depth = parent.depth + 1;
    }

    void drain() {
        for (; !waking.empty(); waking.pop_front()) {
            const i64 p = waking.front();
            while (sides[p] != FREE && grow(p)) {
                for (; !orphans.empty(); orphans.pop_front()) adopt(orphans.front());
            }
            nodes[p].awake = false;
        }
    }

    // Takes in p's free neighbours. Stops, and returns true, once it has pushed flow to the other forest.
    bool grow(i64 p) {
        const u8 side = sides[p];
        for (int way = 0; way < 4; ++way) {
            if (!linked(p, way) || room_out(p, way, side) == 0) continue;
            const i64 q = p + steps[way];
            if (sides[q] == FREE) {
                sides[q] = side;
                attach(q, back(way));
                wake(q);
            } else if (sides[q] != side) {
                side == GIVING ? push(p, way) : push(q, back(way));
                return true;
            } else if (nodes[q].checked <= nodes[p].checked && nodes[q].depth > nodes[p].depth + 1) {
                attach(q, back(way));  // a shorter path, and by these two tests not a cycle
            }
        }
        return false;
    }

    void push(i64 giver, int way) {
        const i64 taker = giver + steps[way];
        const i32 amount = std::min({room_out(giver, way, GIVING), narrowest(giver, GIVING), narrowest(taker, TAKING)});
        ++pushes;
        send(giver, way, amount);
        carry(giver, GIVING, amount);
        carry(taker, TAKING, amount);
    }

    i32 narrowest(i64 p, u8 side) const {
        i32 room = INT32_MAX;
        for (; nodes[p].parent != ROOT; p = parent_of(p)) room = std::min(room, room_in(p, nodes[p].parent, side));
        return std::min(room, sign(side) * nodes[p].supply);
    }

    // Moves flow between p and its root. What hangs from a full link or a spent root is cut off.
    void carry(i64 p, u8 side, i32 amount) {
        while (nodes[p].parent != ROOT) {
            const int way = nodes[p].parent;
            send(p, way, -sign(side) * amount);
            if (room_in(p, way, side) == 0) orphan(p);
            p += steps[way];
        }
        nodes[p].supply -= i16(sign(side) * amount);
        if (nodes[p].supply == 0) orphan(p);
    }

    // Whether p still leads to a root. If so, the depths on the way are made right, to cut later walks short.
    bool rooted(i64 p) {
        i32 depth = 0;
        i64 top = p;
        for (; nodes[top].checked != pushes && nodes[top].parent != ROOT; top = parent_of(top), ++depth)
            if (nodes[top].parent == ORPHAN) return false;
        nodes[top].checked = pushes;
        for (depth += nodes[top].depth; p != top; p = parent_of(p), --depth) {
            nodes[p].checked = pushes;
            nodes[p].depth = depth;
        }
        return true;
    }

    // Gives an orphan the shallowest parent that it can have, or else frees it and orphans its children.
    void adopt(i64 p) {
        const u8 side = sides[p];
        int best = -1;
        for (int way = 0; way < 4; ++way) {
            const i64 q = p + steps[way];
            if (!linked(p, way) || sides[q] != side || room_in(p, way, side) == 0 || !rooted(q)) continue;
            if (best < 0 || nodes[q].depth < nodes[p + steps[best]].depth) best = way;
        }
        if (best >= 0) return attach(p, best);
        sides[p] = FREE;
        for (int way = 0; way < 4; ++way) {
            const i64 q = p + steps[way];
            if (!linked(p, way) || sides[q] != side) continue;
            if (room_in(p, way, side) > 0) wake(q);
            if (nodes[q].parent == back(way)) orphan(q);
        }
    }
};

}  // namespace

static const Exports exports([](nb::module_& module) {
    const auto unlocked = nb::call_guard<nb::gil_scoped_release>();
    nb::class_<GridCut>(module, "GridCut")
        .def(nb::init<In<i16>, In<bool>, In<bool>>(), unlocked)
        .def("cut", &GridCut::cut, nb::arg(), nb::arg().noconvert(), unlocked);
});
