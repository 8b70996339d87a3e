// The search for a maximum flow on a 4-connected grid whose links all cost the same.
//
// Two forests grow along links that have room: one from the pixels with flow to give, and one from those
// with flow to take. Where they touch, flow is pushed from root to root (Boykov and Kolmogorov, 2004).
// When no pixel is awake, the giving forest is the smallest side of a minimum cut, whatever the flow began as.
#pragma once
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "common/types.h"

namespace grid_cut {

// These are enums because a store to a plain byte might alias anything, and forces reloads.
enum Side : u8 { FREE, GIVING, TAKING };
enum Way : u8 { RIGHT, DOWN, LEFT, UP, ROOT, ORPHAN };  // the last two stand in for the way to a parent
enum Flags : u8 { AWAKE = 16 };                         // and below it, a bit for each way that has a link

struct Node {
    i64 checked;           // the push after which `depth` was last known to be right
    std::int16_t flow[2];  // out to the right and down
    union {
        i32 depth;   // of any pixel but a root
        i32 supply;  // of a root: what is left to give or, if negative, to take
    };
};

// One value per pixel in each. A search reads only pixels that links lead to, so unlinked parts can run at once.
struct Graph {
    i64 width;
    Node* nodes;
    Side* sides;
    Way* parents;
    Flags* flags;
};

class Forests : Graph {
  public:
    i32 cost;
    i64 pushes = 0;

    Forests(const Graph& graph, i32 cost) : Graph(graph), cost(cost), steps{1, width, -1, -width} {}

    void wake(i64 p) {
        if (flags[p] & AWAKE) return;
        flags[p] = Flags(flags[p] | AWAKE);
        waking.push_back(p);
    }

    // Grows the forests from the pixels that are awake, breadth first, until none is.
    void drain() {
        for (; !waking.empty(); growing.clear()) {
            growing.swap(waking);
            for (const i64 p : growing) {
                while (sides[p] != FREE && (sides[p] == GIVING ? grow<GIVING>(p) : grow<TAKING>(p))) adopt_orphans();
                flags[p] = Flags(flags[p] & ~AWAKE);
            }
        }
    }

  private:
    static constexpr int GATHERING_REACH = 16;  // in links; it bounds the recursion
    template <Side side> static constexpr i32 SIGN = side == GIVING ? 1 : -1;

    const i64 steps[4];
    std::vector<i64> waking, growing, orphans;

    static int back(int way) { return way ^ 2; }
    bool linked(i64 p, int way) const { return flags[p] >> way & 1; }
    i32 depth(i64 p) const { return parents[p] == ROOT ? 0 : nodes[p].depth; }

    // A link's flow is kept by the pixel to its left or above it.
    std::int16_t& kept_flow(i64 p, int way) const { return nodes[p + std::min<i64>(steps[way], 0)].flow[way & 1]; }
    static i32 direction(int way) { return 1 - (way & 2); }
    i32 flow(i64 p, int way) const { return direction(way) * kept_flow(p, way); }
    void send(i64 p, int way, i32 amount) { kept_flow(p, way) += std::int16_t(direction(way) * amount); }

    // The room on a link for a forest that grows out of p along it, and for one that grows into p.
    template <Side side> i32 room_out(i64 p, int way) const { return cost - SIGN<side> * flow(p, way); }
    template <Side side> i32 room_in(i64 p, int way) const { return cost + SIGN<side> * flow(p, way); }

    // What a root has left to give or take, and the spending of some of it.
    template <Side side> i32 stock(i64 root) const { return SIGN<side> * nodes[root].supply; }
    template <Side side> void spend(i64 root, i32 amount) {
        nodes[root].supply -= SIGN<side> * amount;
        if (nodes[root].supply == 0) orphan(root);
    }

    void orphan(i64 p) {
        parents[p] = ORPHAN;
        orphans.push_back(p);
    }

    void attach(i64 p, int way) {
        const i64 parent = p + steps[way];
        parents[p] = Way(way);
        nodes[p].checked = nodes[parent].checked;
        nodes[p].depth = depth(parent) + 1;
    }

    // Takes in p's free neighbours. Stops, and returns true, once it has pushed flow to the other forest.
    template <Side side> bool grow(i64 p) {
        const i32 child_depth = depth(p) + 1;
        for (int way = 0; way < 4; ++way) {
            if (!linked(p, way) || room_out<side>(p, way) == 0) continue;
            const i64 q = p + steps[way];
            if (sides[q] == FREE) {
                sides[q] = side;
                attach(q, back(way));
                wake(q);
            } else if (sides[q] != side) {
                side == GIVING ? push(p, way) : push(q, back(way));
                return true;
            } else if ((depth(q) > child_depth) & (nodes[q].checked <= nodes[p].checked)) {
                attach(q, back(way));  // a shorter path, and by these two tests not a cycle
            }
        }
        return false;
    }

    void push(i64 giver, int way) {
        const i64 taker = giver + steps[way];
        i32 amount = room_out<GIVING>(giver, way);
        const i64 source = climb<GIVING>(giver, amount), sink = climb<TAKING>(taker, amount);
        amount = gather<GIVING>(source, amount, GATHERING_REACH);
        amount = gather<TAKING>(sink, amount, GATHERING_REACH);
        ++pushes;
        send(giver, way, amount);
        carry<GIVING>(giver, amount);
        carry<TAKING>(taker, amount);
    }

    // Finds p's root, and lowers `room` to that of the narrowest link on the way.
    template <Side side> i64 climb(i64 p, i32& room) const {
        for (; parents[p] != ROOT; p += steps[parents[p]]) room = std::min(room, room_in<side>(p, parents[p]));
        return p;
    }

    // How much of `wanted` a root has, after drawing on the roots that adjoin it. Roots lie in chains along
    // the edges of strokes, and each would otherwise cost a push of its own down the same long path.
    template <Side side> i32 gather(i64 root, i32 wanted, int reach) {
        parents[root] = ORPHAN;  // for now, so that the chain cannot lead back here
        for (int way = 0; way < 4 && reach > 0 && stock<side>(root) < wanted; ++way) {
            const i64 q = root + steps[way];
            if (!linked(root, way) || sides[q] != side || parents[q] != ROOT) continue;
            const i32 lacking = wanted - stock<side>(root);
            const i32 drawn = gather<side>(q, std::min(lacking, room_in<side>(root, way)), reach - 1);
            send(root, way, -SIGN<side> * drawn);
            nodes[root].supply += SIGN<side> * drawn;
            spend<side>(q, drawn);
        }
        parents[root] = ROOT;
        return std::min(wanted, stock<side>(root));
    }

    // Moves flow between p and its root. What hangs from a full link or a spent root is cut off.
    template <Side side> void carry(i64 p, i32 amount) {
        while (parents[p] != ROOT) {
            const int way = parents[p];
            send(p, way, -SIGN<side> * amount);
            if (room_in<side>(p, way) == 0) orphan(p);
            p += steps[way];
        }
        spend<side>(p, amount);
    }

    // Whether p still leads to a root. If so, the depths on the way are made right, to cut later walks short.
    bool rooted(i64 p) {
        i32 links = 0;
        i64 top = p;
        for (; nodes[top].checked != pushes && parents[top] != ROOT; top += steps[parents[top]], ++links)
            if (parents[top] == ORPHAN) return false;
        nodes[top].checked = pushes;
        for (links += depth(top); p != top; p += steps[parents[p]], --links) {
            nodes[p].checked = pushes;
            nodes[p].depth = links;
        }
        return true;
    }

    void adopt_orphans() {
        for (std::size_t i = 0; i < orphans.size(); ++i) {  // the list grows meanwhile
            const i64 p = orphans[i];
            sides[p] == GIVING ? adopt<GIVING>(p) : adopt<TAKING>(p);
        }
        orphans.clear();
    }

    // Gives an orphan the shallowest parent that it can have, or else frees it and orphans its children.
    template <Side side> void adopt(i64 p) {
        int best = -1;
        for (int way = 0; way < 4; ++way) {
            const i64 q = p + steps[way];
            if (!linked(p, way) || sides[q] != side || room_in<side>(p, way) == 0 || !rooted(q)) continue;
            if (best < 0 || depth(q) < depth(p + steps[best])) best = way;
        }
        if (best >= 0) return attach(p, best);
        sides[p] = FREE;
        for (int way = 0; way < 4; ++way) {
            const i64 q = p + steps[way];
            if (!linked(p, way) || sides[q] != side) continue;
            if (room_in<side>(p, way) > 0) wake(q);
            if (parents[q] == back(way)) orphan(q);
        }
    }
};

}  // namespace grid_cut
