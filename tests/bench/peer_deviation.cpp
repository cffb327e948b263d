// The distance from a surface to a mesh. Open CASCADE evaluates the surface, so nothing of patchmill judges itself.
#include "peer.h"

#include <BRepAdaptor_Curve2d.hxx>
#include <BRepAdaptor_Surface.hxx>
#include <BRepClass_FaceClassifier.hxx>
#include <BRepTools.hxx>
#include <BRepTopAdaptor_FClass2d.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>
#include <TopoDS_Face.hxx>

#include <algorithm>
#include <array>
#include <cmath>
#include <fstream>
#include <random>
#include <stdexcept>

namespace
{

const int sample_count = 100000, least_on_a_face = 100;
const double on_boundary = 1e-9; // in parameters

using Triangle = std::array<gp_XYZ, 3>;

struct Sample {
    gp_XYZ point;
    gp_Pnt2d uv;
    const TopoDS_Face *face; // null for a point of an edge
};

void sample_face(const TopoDS_Face &face, int count, std::vector<Sample> &samples)
{
    std::mt19937 generator(1);
    auto between = [&](double low, double high) { return std::uniform_real_distribution<>(low, high)(generator); };
    BRepAdaptor_Surface surface(face, false);
    BRepTopAdaptor_FClass2d classifier(face, on_boundary);
    double u0, u1, v0, v1;
    BRepTools::UVBounds(face, u0, u1, v0, v1);
    for (int i = 0; i < count; i++) {
        gp_Pnt2d uv(between(u0, u1), between(v0, v1));
        if (classifier.Perform(uv) == TopAbs_IN)
            samples.push_back({surface.Value(uv.X(), uv.Y()).XYZ(), uv, &face});
    }
    for (TopExp_Explorer edge(face, TopAbs_EDGE); edge.More(); edge.Next()) {
        BRepAdaptor_Curve2d curve(TopoDS::Edge(edge.Current()), face);
        for (int i = 0; i < count / 16; i++) {
            gp_Pnt2d uv = curve.Value(between(curve.FirstParameter(), curve.LastParameter()));
            samples.push_back({surface.Value(uv.X(), uv.Y()).XYZ(), uv, nullptr});
        }
    }
}

// The quick classifier works on polygons, and near a curved trim lets in points that lie outside it.
bool is_on_surface(const Sample &sample)
{
    return !sample.face || BRepClass_FaceClassifier(*sample.face, sample.uv, on_boundary).State() != TopAbs_OUT;
}

std::vector<Triangle> read_stl(const std::string &path)
{
    std::ifstream in(path, std::ios::binary);
    uint32_t count = 0;
    in.seekg(80).read(reinterpret_cast<char *>(&count), sizeof count);
    std::vector<Triangle> triangles(count);
    for (Triangle &triangle : triangles) {
        float values[4][3];
        in.read(reinterpret_cast<char *>(values), sizeof values).ignore(2);
        for (int k = 0; k < 3; k++)
            triangle[k] = gp_XYZ(values[k + 1][0], values[k + 1][1], values[k + 1][2]);
    }
    if (!in || count == 0)
        throw std::runtime_error(path + " is no binary STL file");
    return triangles;
}

double squared_distance(const gp_XYZ &point, const Triangle &corners)
{
    gp_XYZ normal = (corners[1] - corners[0]) ^ (corners[2] - corners[0]);
    bool over_face = normal.SquareModulus() > 0;
    double to_edges = INFINITY;
    for (int i = 0; i < 3; i++) {
        gp_XYZ edge = corners[(i + 1) % 3] - corners[i], offset = point - corners[i];
        over_face = over_face && (edge ^ offset) * normal >= 0;
        double along = edge.SquareModulus() > 0 ? std::clamp(offset * edge / edge.SquareModulus(), 0.0, 1.0) : 0;
        to_edges = std::min(to_edges, (offset - edge * along).SquareModulus());
    }
    return over_face ? std::pow((point - corners[0]) * normal, 2) / normal.SquareModulus() : to_edges;
}

// Node n holds a range of triangles, and nodes 2n and 2n + 1 its halves.
class BoxTree
{
  public:
    explicit BoxTree(std::vector<Triangle> all) : triangles(std::move(all)), boxes(triangles.size() + 2)
    {
        build(1, 0, triangles.size());
    }

    double distance(const gp_XYZ &point) const
    {
        double best = INFINITY;
        search(1, 0, triangles.size(), point, best);
        return std::sqrt(best);
    }

  private:
    struct Box {
        double low[3] = {INFINITY, INFINITY, INFINITY}, high[3] = {-INFINITY, -INFINITY, -INFINITY};
    };
    static const size_t leaf_size = 8;
    std::vector<Triangle> triangles;
    std::vector<Box> boxes;

    void build(size_t node, size_t first, size_t end)
    {
        Box &box = boxes.at(node);
        int axis = 0;
        for (int k = 0; k < 3; k++) {
            for (size_t i = first; i < end; i++) {
                for (const gp_XYZ &corner : triangles[i]) {
                    box.low[k] = std::min(box.low[k], corner.GetData()[k]);
                    box.high[k] = std::max(box.high[k], corner.GetData()[k]);
                }
            }
            axis = box.high[k] - box.low[k] > box.high[axis] - box.low[axis] ? k : axis;
        }
        if (end - first <= leaf_size)
            return;
        size_t middle = (first + end) / 2;
        auto centre = [axis](const Triangle &t) { return (t[0] + t[1] + t[2]).GetData()[axis]; };
        std::nth_element(triangles.begin() + first, triangles.begin() + middle, triangles.begin() + end,
                         [&](const Triangle &a, const Triangle &b) { return centre(a) < centre(b); });
        build(2 * node, first, middle);
        build(2 * node + 1, middle, end);
    }

    double to_box(size_t node, const gp_XYZ &point) const
    {
        double sum = 0;
        for (int k = 0; k < 3; k++) {
            double at = point.GetData()[k];
            sum += std::pow(at - std::clamp(at, boxes[node].low[k], boxes[node].high[k]), 2);
        }
        return sum;
    }

    void search(size_t node, size_t first, size_t end, const gp_XYZ &point, double &best) const
    {
        if (to_box(node, point) >= best)
            return;
        if (end - first <= leaf_size) {
            for (size_t i = first; i < end; i++)
                best = std::min(best, squared_distance(point, triangles[i]));
            return;
        }
        size_t bounds[] = {first, (first + end) / 2, end};
        size_t nearer = to_box(2 * node + 1, point) < to_box(2 * node, point);
        for (size_t half : {nearer, 1 - nearer})
            search(2 * node + half, bounds[half], bounds[half + 1], point, best);
    }
};

} // namespace

std::vector<double> measure_deviations(const TopoDS_Shape &shape, const std::vector<std::string> &meshes)
{
    std::vector<TopoDS_Face> faces;
    for (TopExp_Explorer face(shape, TopAbs_FACE); face.More(); face.Next())
        faces.push_back(TopoDS::Face(face.Current().Oriented(TopAbs_FORWARD)));
    std::vector<Sample> samples;
    for (const TopoDS_Face &face : faces)
        sample_face(face, std::max<int>(sample_count / faces.size(), least_on_a_face), samples);

    std::vector<double> deviations;
    for (const std::string &path : meshes) {
        BoxTree tree(read_stl(path));
        double worst = 0;
        for (const Sample &sample : samples) {
            double distance = tree.distance(sample.point);
            if (distance > worst && is_on_surface(sample))
                worst = distance;
        }
        deviations.push_back(worst);
    }
    return deviations;
}
