// A CAD part as a patchmill model: each face a NURBS surface, with its edges as trim curves.
#include "peer.h"

#include <BRepTools.hxx>
#include <BRepTools_WireExplorer.hxx>
#include <BRep_Tool.hxx>
#include <Geom2dConvert.hxx>
#include <Geom2d_BSplineCurve.hxx>
#include <Geom2d_TrimmedCurve.hxx>
#include <GeomConvert.hxx>
#include <Geom_BSplineSurface.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>

#include <algorithm>
#include <cstdio>
#include <stdexcept>

namespace
{

template <class Item> void put_list(FILE *out, int count, Item item)
{
    fputc('[', out);
    for (int i = 1; i <= count; i++) {
        if (i > 1)
            fputc(',', out);
        item(i);
    }
    fputc(']', out);
}

void put_knots(FILE *out, const TColStd_Array1OfReal &knots, double shift = 0)
{
    put_list(out, knots.Length(), [&](int i) { fprintf(out, "%.15g", knots(knots.Lower() + i - 1) + shift); });
}

void put_trim_curve(FILE *out, const TopoDS_Edge &edge, const TopoDS_Face &face)
{
    double first, last;
    auto whole = BRep_Tool::CurveOnSurface(edge, face, first, last);
    if (!whole->IsPeriodic()) {
        first = std::max(first, whole->FirstParameter());
        last = std::min(last, whole->LastParameter());
    }
    auto curve = Geom2dConvert::CurveToBSplineCurve(new Geom2d_TrimmedCurve(whole, first, last));
    if (curve->IsPeriodic())
        curve->SetNotPeriodic();
    if (edge.Orientation() == TopAbs_REVERSED)
        curve->Reverse();
    fprintf(out, "{\"degree\":%d,\"knots\":", curve->Degree());
    put_knots(out, curve->KnotSequence());
    fputs(",\"points\":", out);
    put_list(out, curve->NbPoles(),
             [&](int i) { fprintf(out, "[%.13g,%.13g]", curve->Pole(i).X(), curve->Pole(i).Y()); });
    if (curve->IsRational()) {
        fputs(",\"weights\":", out);
        put_list(out, curve->NbPoles(), [&](int i) { fprintf(out, "%.13g", curve->Weight(i)); });
    }
    fputc('}', out);
}

void put_face(FILE *out, const TopoDS_Face &oriented)
{
    TopoDS_Face face = TopoDS::Face(oriented.Oriented(TopAbs_FORWARD));
    auto surface = GeomConvert::SurfaceToBSplineSurface(BRep_Tool::Surface(face));
    double shift_u = 0, shift_v = 0;
    if (surface->IsUPeriodic() || surface->IsVPeriodic()) {
        double u0, u1, v0, v1, a0, a1, b0, b1;
        BRepTools::UVBounds(face, a0, a1, b0, b1);
        surface->Bounds(u0, u1, v0, v1);
        if (surface->IsUPeriodic())
            u1 = std::min(a1, a0 + (u1 - u0)), u0 = a0;
        if (surface->IsVPeriodic())
            v1 = std::min(b1, b0 + (v1 - v0)), v0 = b0;
        surface->Segment(u0, u1, v0, v1);
        if (surface->IsUPeriodic())
            surface->SetUNotPeriodic();
        if (surface->IsVPeriodic())
            surface->SetVNotPeriodic();
        surface->Bounds(a0, a1, b0, b1); // Segment may land a whole period away from the trims
        shift_u = u0 - a0, shift_v = v0 - b0;
    }
    int nu = surface->NbUPoles(), nv = surface->NbVPoles();
    fprintf(out, "{\"type\":\"surface\",\"degree\":[%d,%d],\"knots\":[", surface->UDegree(), surface->VDegree());
    put_knots(out, surface->UKnotSequence(), shift_u);
    fputc(',', out);
    put_knots(out, surface->VKnotSequence(), shift_v);
    fputs("],\"points\":", out);
    put_list(out, nu, [&](int i) {
        put_list(out, nv, [&](int j) {
            gp_Pnt p = surface->Pole(i, j);
            fprintf(out, "[%.13g,%.13g,%.13g]", p.X(), p.Y(), p.Z());
        });
    });
    if (surface->IsURational() || surface->IsVRational()) {
        fputs(",\"weights\":", out);
        put_list(out, nu,
                 [&](int i) { put_list(out, nv, [&](int j) { fprintf(out, "%.13g", surface->Weight(i, j)); }); });
    }
    if (oriented.Orientation() == TopAbs_REVERSED)
        fputs(",\"flip\":true", out);
    std::vector<std::vector<TopoDS_Edge>> loops;
    for (TopExp_Explorer wire(face, TopAbs_WIRE); wire.More(); wire.Next()) {
        std::vector<TopoDS_Edge> edges;
        for (BRepTools_WireExplorer edge(TopoDS::Wire(wire.Current()), face); edge.More(); edge.Next())
            edges.push_back(edge.Current());
        if (!edges.empty())
            loops.push_back(edges);
    }
    fputs(",\"trims\":", out);
    put_list(out, (int)loops.size(), [&](int l) {
        put_list(out, (int)loops[l - 1].size(), [&](int e) { put_trim_curve(out, loops[l - 1][e - 1], face); });
    });
    fputc('}', out);
}

} // namespace

void export_model(const TopoDS_Shape &shape, const std::string &path)
{
    FILE *out = fopen(path.c_str(), "w");
    if (!out)
        throw std::runtime_error("can't write " + path);
    const char *separator = "";
    fputs("{\"objects\":[\n", out);
    for (TopExp_Explorer face(shape, TopAbs_FACE); face.More(); face.Next()) {
        fputs(separator, out);
        put_face(out, TopoDS::Face(face.Current()));
        separator = ",\n";
    }
    fputs("\n]}\n", out);
    if (fclose(out) != 0)
        throw std::runtime_error("can't write " + path);
}
