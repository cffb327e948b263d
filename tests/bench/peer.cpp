// peer mesh      INPUT TOLERANCE RUNS OUT.stl   meshes with BRepMesh on all cores
// peer analytic  INPUT TOLERANCE RUNS OUT.stl   the same, with planes, cylinders and the like left as they are
// peer export    INPUT OUT.json                 writes a CAD part as a patchmill model
// peer deviation INPUT MESH.stl...              measures how far each mesh is from the surface
//
// INPUT is a plain BPT, STEP, IGES or BREP file. CAD parts are first converted to trimmed NURBS, so that both meshers
// work on the same surfaces. Each verb but export prints one line of JSON.
#include "peer.h"

#include <BRepBuilderAPI_MakeFace.hxx>
#include <BRepBuilderAPI_NurbsConvert.hxx>
#include <BRepBuilderAPI_Sewing.hxx>
#include <BRepMesh_IncrementalMesh.hxx>
#include <BRepTools.hxx>
#include <BRep_Builder.hxx>
#include <BRep_Tool.hxx>
#include <Geom_BezierSurface.hxx>
#include <IGESControl_Reader.hxx>
#include <Message.hxx>
#include <Message_Messenger.hxx>
#include <STEPControl_Reader.hxx>
#include <StlAPI_Writer.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <fstream>
#include <stdexcept>

namespace
{

const double sewing_gap = 1e-4, degenerate_edge = 1e-7; // model units
const double any_angle = 3;                             // radians: so wide that the distance alone decides

TopoDS_Shape read_bpt(const std::string &path)
{
    std::ifstream in(path);
    int count = 0;
    in >> count;
    BRepBuilderAPI_Sewing sewing(sewing_gap);
    for (int patch = 0; patch < count; patch++) {
        int p = 0, q = 0;
        in >> p >> q;
        TColgp_Array2OfPnt net(1, p + 1, 1, q + 1);
        for (int j = 1; j <= q + 1; j++) {
            for (int i = 1; i <= p + 1; i++) {
                double x = 0, y = 0, z = 0;
                in >> x >> y >> z;
                net(i, j) = gp_Pnt(x, y, z);
            }
        }
        if (!in)
            throw std::runtime_error("not a plain BPT file");
        Handle(Geom_Surface) surface = new Geom_BezierSurface(net);
        sewing.Add(BRepBuilderAPI_MakeFace(surface, degenerate_edge).Face());
    }
    sewing.Perform();
    return sewing.SewedShape();
}

template <class Reader> TopoDS_Shape read_exchange(const std::string &path)
{
    Reader reader;
    reader.ReadFile(path.c_str());
    reader.TransferRoots();
    return reader.OneShape();
}

TopoDS_Shape read_shape(const std::string &path, bool analytic)
{
    std::string extension = path.substr(path.rfind('.') + 1);
    std::transform(extension.begin(), extension.end(), extension.begin(), ::tolower);
    if (extension == "bpt")
        return read_bpt(path);
    TopoDS_Shape shape;
    if (extension == "step" || extension == "stp")
        shape = read_exchange<STEPControl_Reader>(path);
    else if (extension == "iges" || extension == "igs")
        shape = read_exchange<IGESControl_Reader>(path);
    else
        BRepTools::Read(shape, path.c_str(), BRep_Builder());
    if (shape.IsNull())
        throw std::runtime_error("no shape could be read");
    BRepTools::Clean(shape);
    return analytic ? shape : BRepBuilderAPI_NurbsConvert(shape, true).Shape();
}

void mesh(const TopoDS_Shape &shape, double tolerance, int runs, const std::string &path)
{
    IMeshTools_Parameters parameters;
    parameters.Deflection = parameters.DeflectionInterior = tolerance;
    parameters.Angle = parameters.AngleInterior = any_angle;
    parameters.InParallel = true;
    std::vector<double> seconds;
    for (int run = 0; run < runs; run++) {
        BRepTools::Clean(shape);
        auto start = std::chrono::steady_clock::now();
        BRepMesh_IncrementalMesh mesher(shape, parameters);
        seconds.push_back(std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
    }
    std::sort(seconds.begin(), seconds.end());

    long triangles = 0, missing = 0;
    for (TopExp_Explorer face(shape, TopAbs_FACE); face.More(); face.Next()) {
        TopLoc_Location location;
        auto triangulation = BRep_Tool::Triangulation(TopoDS::Face(face.Current()), location);
        missing += triangulation.IsNull();
        triangles += triangulation.IsNull() ? 0 : triangulation->NbTriangles();
    }
    StlAPI_Writer writer;
    writer.ASCIIMode() = false;
    writer.Write(shape, path.c_str());
    printf("{\"seconds\": %.6f, \"triangles\": %ld, \"faces_missing\": %ld}\n", seconds.at(runs / 2), triangles,
           missing);
}

int run(const std::vector<std::string> &words)
{
    const std::string &verb = words.at(0);
    TopoDS_Shape shape = read_shape(words.at(1), verb == "analytic");
    if (verb == "mesh" || verb == "analytic") {
        mesh(shape, std::stod(words.at(2)), std::stoi(words.at(3)), words.at(4));
    } else if (verb == "export") {
        export_model(shape, words.at(2));
    } else if (verb == "deviation") {
        const char *separator = "[";
        for (double deviation : measure_deviations(shape, {words.begin() + 2, words.end()})) {
            printf("%s%.6g", separator, deviation);
            separator = ", ";
        }
        puts("]");
    } else {
        throw std::runtime_error("unknown verb " + verb);
    }
    return 0;
}

} // namespace

int main(int argc, char **argv)
{
    Message::DefaultMessenger()->ChangePrinters().Clear();
    try {
        return run({argv + 1, argv + argc});
    } catch (const Standard_Failure &failure) {
        fprintf(stderr, "peer: %s\n", failure.GetMessageString());
    } catch (const std::exception &failure) {
        fprintf(stderr, "peer: %s\n", failure.what());
    }
    return 1;
}
